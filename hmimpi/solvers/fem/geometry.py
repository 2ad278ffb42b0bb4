"""The map from a mesh's cells to space, and back. It needs NumPy alone, and works in either precision.

The coordinates (s, t) map onto the prolate spheroidal ones so that points gather at the foci:

    d xi/ds = K sinh^(nu-1) s,    d eta/dt = -K sin^(nu-1) t,    xi(0) = eta(0) = 1,    eta(pi) = -1

Points come within 1e-18 of a focus, so xi - 1, 1 - eta and 1 + eta are carried instead of xi and eta.
"""

import math
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from hmimpi.common.digits import PI, WIDE, number
from hmimpi.solvers.fem.mesh import Mesh


class Along(NamedTuple):
    """One spheroidal coordinate x, which is xi or eta, at some points."""

    minus: np.ndarray  #: |x - 1|
    plus: np.ndarray  #: x + 1
    root: np.ndarray  #: the square root of their product
    inverse_slope: np.ndarray  #: the derivative by x of the cell's reference coordinate, which runs from -1 to 1
    weights: np.ndarray  #: of a quadrature rule in x

    @classmethod
    def of(cls, minus: np.ndarray, plus: np.ndarray, slope: np.ndarray, weights: Any = 1.0) -> "Along":
        """`slope` is the derivative of x by the reference coordinate, and `weights` are a rule's in that."""
        return cls(minus, plus, np.sqrt(minus * plus), 1 / slope, weights * np.abs(slope))

    def take(self, *index: Any) -> "Along":
        return Along(*(table[index] for table in self))


class Geometry:
    """Lengths (bohr) and weights at the points whose coordinates are `xi` and `eta`, which broadcast.

    Focus 1 lies at z = -R/2 and focus 2 at z = R/2. `r` and `z_from` hold the distance and the height from each.
    `d_rho` and `d_z` hold the factors that turn a cell's two reference derivatives into cylindrical ones.
    """

    def __init__(self, R: Decimal | float, xi: Along, eta: Along) -> None:
        self.dtype = xi.minus.dtype
        a, x, y = number(R, self.dtype) / 2, 1 + xi.minus, (eta.plus - eta.minus) / 2
        self.rho, self.z = a * xi.root * eta.root, a * x * y
        self.r = (a * xi.minus + a * eta.plus, a * xi.minus + a * eta.minus)
        tilt = a * xi.minus * y
        self.z_from = (tilt + a * eta.plus, tilt - a * eta.minus)
        r1_r2 = self.r[0] * self.r[1]
        self.volume, inverse = 2 * number(PI, self.dtype) * a * xi.weights * eta.weights * r1_r2, 1 / r1_r2
        slope = self.rho * inverse
        self.d_rho = (slope * (x * xi.inverse_slope), slope * (-y * eta.inverse_slope))
        xi_part, eta_part = (a * each.minus * each.plus * each.inverse_slope for each in (xi, eta))
        self.d_z = (xi_part * y * inverse, x * eta_part * inverse)


class Chart:
    """The map of one mesh, for foci that lie R bohr apart."""

    def __init__(self, mesh: Mesh, R: float) -> None:
        self._nu, self.R, self._edges = mesh.nu, R, [np.array(each, dtype=float) for each in mesh.edges]
        self._K = WIDE.divide(math.prod(range(mesh.nu - 1, 0, -2)), math.prod(range(mesh.nu - 2, 0, -2)))
        self.s_max = _outer_edge(mesh.edge(R) / float(self._K), mesh.nu)

    def tables(self, nodes: np.ndarray, weights: np.ndarray) -> tuple[Along, Along]:
        """xi and eta at the `nodes` of a rule on [-1, 1] in each cell, indexed [cell, node], in its precision."""
        s, t = self._edges
        return self.xi(s[:-1], s[1:], nodes, weights), self.eta(t[:-1], t[1:], nodes, weights)

    def xi(self, starts: np.ndarray, ends: np.ndarray, nodes: np.ndarray, weights: Any = 1.0) -> Along:
        """xi at the nodes of each interval, whose ends are in the units of the mesh's edges."""
        K = number(self._K, nodes.dtype)
        s, _, width = _spread(starts, ends, self._edges[0][-1], nodes, self.s_max)
        minus = K * _primitive(2 * np.sinh(s / 2) ** 2, self._nu, 1)
        return Along.of(minus, minus + 2, K * math.prod([np.sinh(s)] * (self._nu - 1)) * width / 2, weights)

    def eta(self, starts: np.ndarray, ends: np.ndarray, nodes: np.ndarray, weights: Any = 1.0) -> Along:
        """eta at the nodes of each interval, whose ends are in the units of the mesh's edges."""
        K = number(self._K, nodes.dtype)
        t, t_left, width = _spread(starts, ends, self._edges[1][-1], nodes, number(PI, nodes.dtype))
        minus, plus = (K * _primitive(2 * np.sin(each / 2) ** 2, self._nu, -1) for each in (t, t_left))
        sine = 2 * np.sin(t / 2) * np.sin(t_left / 2)
        return Along.of(minus, plus, -K * math.prod([sine] * (self._nu - 1)) * width / 2, weights)

    def locate(self, rho: np.ndarray, z1: np.ndarray, z2: np.ndarray) -> tuple[Geometry, np.ndarray, np.ndarray]:
        """The geometry at points off the axis, their places along s, and those along t.

        `z1` and `z2` are the heights above the foci. A place is the number of a cell plus the share of its width.
        Beyond the outer edge it is the count of cells.
        """
        a, K, z = self.R / 2, float(self._K), (z1 + z2) / 2
        xi_minus = (_excess(z1, rho) + _excess(-z2, rho)) / self.R
        far = 1 + np.abs(z) / (a * (1 + xi_minus))  # 1 + |eta|
        near = (rho / a) ** 2 / (xi_minus * (xi_minus + 2) * far)
        (s, s_slope), (t, t_slope) = _inverse(xi_minus / K, self._nu, 1), _inverse(near / K, self._nu, -1)
        s_place, s_width = _place(self._edges[0], s / self.s_max)
        t_place, t_width = _place(self._edges[1], np.where(z < 0, 1 - t / np.pi, t / np.pi))
        xi = Along.of(xi_minus, xi_minus + 2, K * s_slope * self.s_max * s_width / 2)
        eta = Along.of(np.where(z < 0, far, near), np.where(z < 0, near, far), -K * t_slope * np.pi * t_width / 2)
        return Geometry(self.R, xi, eta), s_place, t_place


def _spread(starts: np.ndarray, ends: np.ndarray, whole: float, nodes: np.ndarray, length: Any) -> list[np.ndarray]:
    """The nodes' distances from the start and from the end of a range of that `length`, and their intervals' widths."""
    starts, ends = (each.astype(nodes.dtype)[:, None] for each in (starts, ends))
    before, after = starts + (ends - starts) * (1 + nodes) / 2, whole - ends + (ends - starts) * (1 - nodes) / 2
    return [each * length / whole for each in (before, after, ends - starts)]


def _place(edges: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The place of each point that lies at that `share` of a range, and the share that its cell takes."""
    place, widths = np.interp(share * edges[-1], edges, np.arange(edges.size)), np.diff(edges) / edges[-1]
    return place, widths.take(place.astype(int), mode="clip")


def _excess(height: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """r - height, without cancellation."""
    r = np.hypot(rho, height)
    return np.where(height > 0, rho**2 / (r + np.abs(height)), r - height)


def _primitive(c: np.ndarray, nu: int, sign: int) -> np.ndarray:
    """The integral from 0 of sinh^(nu-1) s (sign 1, c = cosh s - 1) or sin^(nu-1) t (-1, c = 1 - cos t)."""
    m = nu // 2 - 1
    power = c * math.prod([c] * m)
    total = 0 * c
    for k in range(m + 1):
        total = total + power * float(math.comb(m, k) * 2 ** (m - k) * sign**k) / (m + k + 1)
        power = power * c
    return total


def _outer_edge(integral: float, nu: int) -> float:
    """The s at which `_primitive` reaches `integral`. Newton descends on it, as it is convex in c."""
    m = nu // 2 - 1
    c = ((2 * m + 1) * integral) ** (1 / (2 * m + 1))
    while (step := (float(_primitive(np.array(c), nu, 1)) - integral) / (c * (c + 2)) ** m) > 1e-14 * c:
        c -= step
    return 2 * math.asinh(math.sqrt(c / 2))


def _inverse(integral: np.ndarray, nu: int, sign: int) -> tuple[np.ndarray, np.ndarray]:
    """The s, or the t up to pi/2, at which `_primitive` reaches a positive `integral`; and the integrand there.

    Newton's iteration is in ln c, where the logarithm of `_primitive` is nearly a straight line.
    """
    m = nu // 2 - 1
    c = ((m + 1) * integral / 2**m) ** (1 / (m + 1))
    for _ in range(8 if m else 0):
        value = _primitive(c, nu, sign)
        step = np.log(integral / value) * value / (c * math.prod([c * (2 + sign * c)] * m))
        c = c * np.exp(step)
        if np.abs(step).max(initial=0) < 1e-8:  # the next would be its square
            break
    return 2 * (np.arcsinh if sign > 0 else np.arcsin)(np.sqrt(c / 2)), (c * (2 + sign * c)) ** (m + 0.5)
