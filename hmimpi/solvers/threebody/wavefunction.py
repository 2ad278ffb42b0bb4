"""A solved level, and the kinds of expectation value that it gives."""

import math
from dataclasses import dataclass, field

import numpy as np

from hmimpi.solvers.threebody.angular import scalar_and_tensor
from hmimpi.solvers.threebody.hamiltonian import Channel
from hmimpi.solvers.threebody.krylov import inner
from hmimpi.solvers.threebody.vectors import CrossProduct, Density, Dyad, density_of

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
    _densities: dict[int, Density] = field(default_factory=dict)
    _images: dict[CrossProduct, Image] = field(default_factory=dict)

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
        if operator not in self._images:
            self._images[operator] = operator.apply(self.channel, self.psi, self.targets)
        return [part * self.channel.hamiltonian.R**power for part in self._images[operator]]

    def per_rotation(self, image: Image) -> float:
        """[O], where O acts within the level as [O] N."""
        N = self.channel.N
        own = (part for target, part in zip(self.targets, image, strict=True) if target.N == N)
        return self.inner(self.psi, next(own)) / math.sqrt(N * (N + 1)) if N else 0.0

    def second_order(self, image: Image) -> np.ndarray:
        """The scalar and the tensor part of <O^i G O_Z^j>."""
        parts = zip(self.targets, image, self.response, strict=True)
        return np.array(scalar_and_tensor(self.channel.N, {target.N: self.inner(a, b) for target, a, b in parts}))
