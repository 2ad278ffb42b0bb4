"""A solved level, and the kinds of expectation value that it gives."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from hmimpi.solvers.threebody.hamiltonian import Channel
from hmimpi.solvers.threebody.krylov import inner
from hmimpi.solvers.threebody.vectors import CrossProduct, Density, Dyad, density_of, scalar_and_tensor

#: The parts of an axial vector operator times psi, in each of a wavefunction's `targets`.
Image = list[np.ndarray]


@dataclass(frozen=True)
class Wavefunction:
    """`zeeman` is O_Z psi, and `response` is G O_Z psi with G = Q (E - H)^-1 Q. All methods are collective."""

    channel: Channel
    psi: np.ndarray
    energy: float
    residual: float
    targets: list[Channel]
    zeeman: Image
    response: Image
    spin_orbit_operator: CrossProduct
    _densities: dict[int, Density] = field(default_factory=dict)

    def inner(self, a: np.ndarray, b: np.ndarray) -> float:
        return inner(self.channel.hamiltonian.comm, a, b)

    def mean(self, dyad: Dyad, power: int) -> np.ndarray:
        """The scalar and the tensor part of <R^power a^i b^j>."""
        if power not in self._densities:
            self._densities[power] = density_of(self.channel, self.psi, power)
        return self.channel.hamiltonian.comm.allreduce(dyad.mean(self.channel.N, self._densities[power]))

    def transverse(self, dyad: Dyad, power: int) -> np.ndarray:
        """The scalar and the tensor part of <R^power (a.b delta_ij - a^i b^j)>."""
        return np.multiply(self.mean(dyad, power), (2, -1))

    def image(self, operator: CrossProduct, power: int) -> Image:
        """R^power O psi."""
        return [
            part * self.channel.hamiltonian.R**power for part in operator.apply(self.channel, self.psi, self.targets)
        ]

    @cached_property
    def spin_orbit(self) -> Image:
        """R^-3 O_so psi, which both g and the spin-rotation coupling need."""
        return self.image(self.spin_orbit_operator, -3)

    def per_rotation(self, image: Image) -> float:
        """[O], where O acts within the level as [O] N."""
        N = self.channel.N
        within_level = (part for target, part in zip(self.targets, image, strict=True) if target.N == N)
        return self.inner(self.psi, next(within_level)) / math.sqrt(N * (N + 1)) if N else 0.0

    def second_order(self, image: Image) -> np.ndarray:
        """The scalar and the tensor part of <O^i G O_Z^j>."""
        parts = zip(self.targets, image, self.response, strict=True)
        return np.array(scalar_and_tensor(self.channel.N, {target.N: self.inner(a, b) for target, a, b in parts}))
