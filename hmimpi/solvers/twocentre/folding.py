"""The potential of an extended nucleus: Coulomb's, folded with its charge in extended precision."""

import math
from collections.abc import Callable
from decimal import Decimal
from functools import lru_cache

import numpy as np

from hmimpi.common.constants import FM_IN_BOHR
from hmimpi.common.digits import PI, number
from hmimpi.solvers.fem.precision import DOUBLE, EXTENDED
from hmimpi.solvers.fem.shapes import gauss_rule
from hmimpi.solvers.twocentre.charge_shapes import SHAPES
from hmimpi.solvers.twocentre.coulomb import InnerPotential, InnerPotentials
from hmimpi.solvers.twocentre.nuclei import Nuclei

# The potential within a nucleus is a Chebyshev series in each of so many shells, with so many terms in each precision.
_SHELLS, _TERMS = 256, {DOUBLE: 11, EXTENDED: 20}
# The last shell ends where the density has fallen to this share of that at the centre.
_EMPTY = 1e-33


def inner_potentials(nuclei: Nuclei, dtype: np.dtype) -> InnerPotentials:
    """What takes the place of 1/r for each nucleus, in that precision; None for a point."""
    tables = (_tabulated(*size) if size[0] else None for size in zip(nuclei.radii, nuclei.shapes, strict=True))
    return tuple(each and each._replace(series=each.series[: _TERMS[dtype]].astype(dtype)) for each in tables)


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
    angles = number(PI, EXTENDED) * (np.arange(count) + 0.5) / count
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
