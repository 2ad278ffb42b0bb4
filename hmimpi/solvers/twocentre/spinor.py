"""The four components of a Dirac state at any point of space. It needs NumPy alone."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hmimpi.solvers.fem.polynomials import CellPolynomials
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.orbital import Orbital

# Points are taken so many at a time, so that their cells' coefficients stay in the cache.
_BATCH = 4096
# The map is singular on the axis, where it magnifies the mesh's error. A component is rho^m times a function that is
# flat there. So that function is taken no nearer to the axis than these shares of r, of a nucleus's size and of R.
_OF_DISTANCE, _OF_SIZE, _OF_R = 1e-4, 1e-3, 1e-15


class InnerPotential(NamedTuple):
    """What takes the place of 1/r within a nucleus: Chebyshev series in shells, indexed [term, shell], in 1/bohr."""

    thickness: float  #: of a shell, in bohr
    series: np.ndarray

    def __call__(self, r: np.ndarray) -> np.ndarray:
        result, place = 1 / r, r / self.thickness
        inside = place.astype(float) < self.series.shape[1]
        shell = place[inside].astype(float).astype(int)
        x = 2 * (place[inside] - shell.astype(float)) - 1
        b1 = b2 = 0 * x
        for term in self.series[::-1]:  # Clenshaw's sum
            b1, b2 = term[shell] + 2 * x * b1 - b2, b1
        result[inside] = b1 - x * b2
        return result


def softened(r: np.ndarray, size: float) -> np.ndarray:
    """The distance from a point nucleus, or one that stays smooth within an extended nucleus of that rms radius."""
    return np.sqrt(r**2 + size**2) if size else r


def exponent(coupling: np.ndarray, k: int) -> np.ndarray:
    """gamma - k for that Z/c. An extended nucleus may exceed Z = c, and then gets the value there."""
    square = min(coupling**2, np.ones_like(coupling))
    return -square / (k + np.sqrt(k**2 - square))


@dataclass(frozen=True, eq=False)
class Spinor:
    """f1 to f4, from the finite-element functions of `Minmax`. `potentials` has None for a point nucleus."""

    nuclei: Nuclei
    orbital: Orbital
    c: float
    energy: float
    polynomials: CellPolynomials
    potentials: tuple[InnerPotential | None, ...]

    def __call__(self, rho: np.ndarray, z: np.ndarray) -> np.ndarray:
        """At flat arrays of points with rho >= 0, indexed [component, point]."""
        result = np.zeros((4, rho.size))
        near = np.flatnonzero(np.maximum(rho, np.abs(z)) < self.polynomials.R + self.polynomials.mesh.d_max)
        for batch in np.split(near, range(_BATCH, near.size, _BATCH)):
            result[:, batch] = self._components(rho[batch], z[batch])
        return result

    def mean(self, function: Callable[[np.ndarray, np.ndarray], np.ndarray]) -> np.ndarray:
        """The integral of a function of rho and z times the density."""
        rows = self.polynomials.quadrature()
        return np.sum([(volume * (self(rho, z) ** 2).sum(axis=0)) @ function(rho, z) for rho, z, volume in rows])

    def probe(self) -> float:
        """A sum that is odd in the spinor, over points that no mesh decides and no symmetry relates.

        It is additive over the cells. The sign of a state is the one that makes it positive.
        """
        reach = self.orbital.shell(self.nuclei) / np.sqrt(-2 * self.orbital.rough_energy(self.nuclei))
        r, angle, side = map(np.ravel, np.meshgrid(reach * np.geomspace(0.1, 2, 12), np.linspace(0.2, 2.9, 9), [-1, 1]))
        f1, f2, _, _ = self(r * np.sin(angle), side * self.polynomials.R / 2 + r * np.cos(angle))
        return float(np.sum(r**2 * (1.5 + np.cos(angle)) * (2 - side) * (f1**3 + 0.7 * f2**3)))

    def _components(self, rho: np.ndarray, z: np.ndarray) -> np.ndarray:
        nuclei, c, k, R = self.nuclei, self.c, self.orbital.k, self.polynomials.R
        is_image = (z < 0) & nuclei.mirrored
        z = np.where(is_image, -z, z)
        heights = z + R / 2, z - R / 2
        least = (_OF_DISTANCE * np.abs(h) + _OF_SIZE * size for h, size in zip(heights, nuclei.sizes, strict=True))
        asked, rho = rho, np.maximum(rho, np.minimum(*least) + _OF_R * R)

        G, slope_rho, slope_z, V = np.ones_like(rho), 0.0, 0.0, 0.0  # the slopes are those of ln G
        for Z, size, height, inner in zip(nuclei.charges, nuclei.sizes, heights, self.potentials, strict=True):
            r, p = np.hypot(rho, height), exponent(np.array(float(Z) / c), k)
            soft = softened(r, size)
            G, slope_rho, slope_z = G * soft**p, slope_rho + p * rho / soft**2, slope_z + p * height / soft**2
            V = V - float(Z) * (inner(r) if inner else 1 / r)

        u, u_rho, u_z = self.polynomials(rho, z)
        u_rho, u_z = u_rho + slope_rho * u, u_z + slope_z * u
        d3, d4 = u_z[0] + rho * u_rho[1] + 2 * k * u[1], u_rho[0] / rho - u_z[1]  # over G rho^(k - 1), and G rho^k
        small, parity = -c / (2 * c**2 + self.energy - V), (-1) ** (k + self.orbital.ungerade)
        f = G * asked ** (k - 1) * np.stack([u[0], asked * u[1], small * d3, asked * small * d4])
        return np.where(is_image, parity * np.array([[-1], [1], [1], [-1]]), 1) * f
