"""What the Dirac and the Schrödinger problem share: the potential."""

import math
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

import numpy as np

from hmimpi.common.constants import FM_IN_BOHR
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED, PI, number
from hmimpi.solvers.fem.shapes import gauss_rule
from hmimpi.solvers.fem.space import Domain
from hmimpi.solvers.twocentre.charge_shapes import SHAPES
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.spinor import InnerPotential

# The potential within a nucleus is a Chebyshev series in each of so many shells, with so many terms in each precision.
_SHELLS, _TERMS = 256, {DOUBLE: 11, EXTENDED: 20}
# The last shell ends where the density has fallen to this share of that at the centre.
_EMPTY = 1e-33


def charges(domain: Domain, nuclei: Nuclei) -> list[np.ndarray]:
    """Z_1 and Z_2 in the domain's precision."""
    return [number(Z, domain.dtype) for Z in nuclei.charges]


def potential(domain: Domain, nuclei: Nuclei) -> np.ndarray:
    """V at the quadrature points. Outside the nuclei it is -Z_1/r_1 - Z_2/r_2."""
    sources = zip(charges(domain, nuclei), domain.geometry.r, nuclei.radii, nuclei.shapes, strict=True)
    first, second = (Z * unit_potential(r, radius, shape) if radius else Z / r for Z, r, radius, shape in sources)
    return -first - second


def unit_potential(r: np.ndarray, radius: Decimal, shape: str) -> np.ndarray:
    """What takes the place of 1/r, in atomic units, for a charge whose rms radius is so many fm."""
    return inner_potential(radius, shape, r.dtype)(r)


def inner_potential(radius: Decimal, shape: str, dtype: np.dtype) -> InnerPotential:
    thickness, series = _tabulated(radius, shape)
    return InnerPotential(thickness, series[: _TERMS[dtype]].astype(dtype))


@lru_cache(maxsize=4)
def _tabulated(radius: Decimal, shape: str) -> InnerPotential:
    """[(1/r) int_0^r x^2 density dx + int_r^inf x density dx] / int_0^inf x^2 density dx, worked out in fm."""
    profile, rms = SHAPES[shape], number(radius, EXTENDED)
    r = float(radius) * np.geomspace(1, 40, 100)
    reach = r[np.argmax(profile(r, r[0]) < _EMPTY)]
    fm = number(FM_IN_BOHR, EXTENDED)
    in_bohr = float(1.3 * reach / _SHELLS * fm)  # the width may exceed the rms radius by that factor
    thickness = in_bohr / fm
    starts = np.arange(_SHELLS).astype(EXTENDED)[:, None] * thickness

    def moments(width: np.ndarray, lengths: np.ndarray, *powers: int) -> list[np.ndarray]:
        """The integrals of x^power times the density, over those lengths from the start of each shell."""
        nodes, weights = gauss_rule(12)
        half = np.asarray(lengths)[..., None] / 2
        x = starts[..., None] + half * (1 + nodes)
        charge = half * weights * profile(x, width)
        return [(charge * math.prod([x] * power)).sum(axis=-1) for power in powers]

    def excess(width: np.ndarray) -> np.ndarray:
        second, fourth = moments(width, thickness, 2, 4)
        return np.sqrt(fourth.sum() / second.sum()) / rms - 1

    width, count = _root(excess, rms), _TERMS[EXTENDED]
    angles = PI * (np.arange(count) + 0.5) / count
    lengths = thickness * (1 + np.cos(angles)) / 2
    (first, second), (part_first, part_second) = (moments(width, each, 1, 2) for each in (thickness, lengths))
    inner, outer = np.cumsum(second, axis=0) - second, np.cumsum(first[::-1], axis=0)[::-1]
    values = ((inner + part_second) / (starts + lengths) + outer - part_first) / second.sum()
    series = 2 * np.cos(np.arange(count, dtype=DOUBLE)[:, None] * angles) @ values.T / count
    series[0] = series[0] / 2
    return InnerPotential(in_bohr, series / fm)


def _root(function: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> np.ndarray:
    """The secant method, to the digits of extended precision, which SciPy's lacks."""
    x, step, value = start, -start / 10, function(start)
    for _ in range(30):
        x, previous = x + step, value
        if abs(value := function(x)) < 1e-29:
            return x
        step = step * value / (previous - value)
    raise AssertionError("no width gives this shape that rms radius")
