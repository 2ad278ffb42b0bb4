"""What the Dirac and the Schrödinger problem share: the potential."""

import numpy as np

from hmimpi.solvers.fem.precision import number
from hmimpi.solvers.fem.space import Domain
from hmimpi.solvers.twocentre.nuclei import Nuclei


def charges(domain: Domain, nuclei: Nuclei) -> list[np.ndarray]:
    """Z_1 and Z_2 in the domain's precision."""
    return [number(Z, domain.dtype) for Z in nuclei.charges]


def potential(domain: Domain, nuclei: Nuclei) -> np.ndarray:
    """V = -Z_1/r_1 - Z_2/r_2 at the quadrature points."""
    (Z1, Z2), (r1, r2) = charges(domain, nuclei), domain.geometry.r
    return -Z1 / r1 - Z2 / r2
