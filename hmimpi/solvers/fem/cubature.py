"""Integrals over all space with an error, for integrands that no mesh was made for. It needs NumPy alone.

The boxes of the rule begin as a mesh's cells, and are halved where their Chebyshev series have not died out. The rule
includes a box's edges, so that no step can hide there. Around each focus the boxes are spherical shells, each an eighth
of the last. An integrand that goes as a power of r makes a geometric series of them, whose rest is added exactly.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from hmimpi.solvers.fem.geometry import Along, Chart, Geometry
from hmimpi.solvers.fem.mesh import Mesh

# Clenshaw and Curtis's rule. Its outer nodes are moved inside, by far less than any error that counts.
_COUNT = 21
_NODES = chebyshev.chebpts2(_COUNT) * (1 - 1e-9)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, _COUNT - 1))
_WEIGHTS = np.array([2 / (1 - n * n) if n % 2 == 0 else 0 for n in range(_COUNT)]) @ _TO_SERIES
# A box's error is the sum of these last terms of its series, which for a step is three times the true one or more.
_LAST_TERMS = 2 * _TO_SERIES[-4:]
# The boxes that are evaluated at a time, and the most rounds of halving.
_BATCH, _ROUNDS = 24, 30
# The ratio of a shell's radii. A series of shells diverges if one has more than the second share of the last.
_SHELL, _DIVERGENT = 8, 0.999
# What rounding leaves of a sum, as a share of that of the absolute values.
ROUNDING = 1e-13

#: Gives the geometry of boxes, from their edges [box, direction, start or end].
Patch = Callable[[np.ndarray], Geometry]


class Focus(NamedTuple):
    """In bohr: how far out the integrand is smooth across a mesh's cells, and how far in it need be followed."""

    smooth: float
    innermost: float


class Integral(NamedTuple):
    """`parts` holds the integral of each row over each of the first boxes. `error` is that of the first row's sum.

    `unresolved` is the first row's error in each of those boxes before any was halved.
    """

    parts: np.ndarray
    error: float
    unresolved: np.ndarray


class Diverges(ArithmeticError):
    """The integral does not exist at the focus with the index `focus`."""

    def __init__(self, focus: int) -> None:
        self.focus = focus


def integrate(
    mesh: Mesh,
    R: float,
    foci: Sequence[Focus | None],
    integrand: Callable[[Geometry], np.ndarray],
    allowed: Callable[[np.ndarray], float],
    most_added: int,
) -> Integral:
    """Integrate over a mesh's box, or over its half z > 0 if the first of the `foci` is None.

    The `integrand` gives rows of values at the flattened points, times their volumes. The first row is refined until
    its error is what `allowed` makes of the parts so far, or until `most_added` boxes have been added. The second holds
    the absolute values of the first's terms. The last is another version of the first, and also gets its shells' rest.
    """
    patches, boxes, shells = _first_boxes(mesh, R, foci)
    roots, first_count = np.arange(len(boxes)), len(boxes)
    sums, errors = _evaluated(patches, roots, boxes, integrand)
    unresolved = errors.sum(axis=1)
    for left in range(_ROUNDS, -1, -1):
        parts, total = np.zeros((first_count, sums.shape[1]), complex), errors.sum(axis=1)
        np.add.at(parts, roots, sums)
        error = total.sum() + _add_rests(parts, np.bincount(roots, total), shells)
        if not left or total.sum() <= allowed(parts) or len(boxes) >= first_count + most_added:
            break
        ranked = np.argsort(-total)
        worst = ranked[: min(np.searchsorted(np.cumsum(total[ranked]), 0.9 * total.sum()) + 1, most_added // 4)]
        halves, parents = _halved(boxes[worst], errors[worst].argmax(axis=1)), np.tile(roots[worst], 2)
        added = halves, parents, *_evaluated(patches, parents, halves, integrand)
        pairs = zip((boxes, roots, sums, errors), added, strict=True)
        boxes, roots, sums, errors = (np.concatenate([np.delete(old, worst, axis=0), new]) for old, new in pairs)
    return Integral(parts, float(error), unresolved)


def _add_rests(parts: np.ndarray, errors: np.ndarray, shells: dict[int, list[int]]) -> float:
    """Add what lies within each focus's last shell to that shell's part. Returns the error of that, and of rounding."""
    error = negligible = ROUNDING * parts[:, 1].real.sum()
    for focus, last in shells.items():
        noise = errors[last[-1]] + ROUNDING * parts[last[-1], 1].real
        (rest, doubt), (other, _) = (_rest(parts[last, row], noise, negligible, focus) for row in (0, -1))
        parts[last[-1], [0, 1, -1]] += rest, abs(rest), other
        error += doubt
    return error


def _evaluated(
    patches: Sequence[Patch], roots: np.ndarray, boxes: np.ndarray, integrand: Callable[[Geometry], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """The integrals, indexed [box, row], and the first row's errors, indexed [box, direction]."""
    found, of_patch = dict[int, tuple[np.ndarray, np.ndarray]](), dict[Patch, list[int]]()
    for box, root in enumerate(roots):
        of_patch.setdefault(patches[root], []).append(box)
    for patch, members in of_patch.items():
        for batch in (members[start : start + _BATCH] for start in range(0, len(members), _BATCH)):
            rows = integrand(patch(boxes[batch])).reshape(-1, len(batch), _COUNT, _COUNT)
            lines = rows[0] @ _WEIGHTS, _WEIGHTS @ rows[0]
            errors = np.transpose([np.abs(line @ _LAST_TERMS.T).sum(axis=1) for line in lines])
            found |= dict(zip(batch, zip((rows @ _WEIGHTS @ _WEIGHTS).T, errors, strict=True), strict=True))
    in_order = [found[box] for box in range(len(boxes))]
    return np.array([sums for sums, _ in in_order]), np.array([errors for _, errors in in_order])


def _halved(boxes: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The first halves of all boxes, and then the second ones."""
    first, second, each = boxes.copy(), boxes.copy(), np.arange(len(boxes))
    first[each, directions, 1] = second[each, directions, 0] = boxes[each, directions].mean(axis=1)
    return np.concatenate([first, second])


def _rest(shells: np.ndarray, noise: float, negligible: float, focus: int) -> tuple[complex, float]:
    """The sum of all further shells, from the last three, and its error. `noise` is the error of the last."""
    a, b, c = shells
    if abs(c) <= max(3 * noise, negligible):
        return 0, abs(c) + noise
    if not (abs(c) < _DIVERGENT * abs(b) < _DIVERGENT**2 * abs(a)):
        raise Diverges(focus)
    rest, earlier, gap = c * c / (b - c), b * b / (a - b) - c, 1 - abs(c / b)
    return rest, 3 * abs(rest - earlier) / gap + 2 * noise / gap**2


def _first_boxes(
    mesh: Mesh, R: float, foci: Sequence[Focus | None]
) -> tuple[list[Patch], np.ndarray, dict[int, list[int]]]:
    """The patch of each box, the boxes' edges, and for each focus the numbers of its last three shells."""
    chart, whole = Chart(mesh, R), mesh.edges[1][-1]
    s, t = np.array(mesh.edges[0], float), np.union1d(mesh.edges[1], [whole / 2])
    sides = {0: t[t >= whole / 2][::-1], 1: t[t <= whole / 2]}  # the edges from each focus to the middle
    cells, pairs, shells = partial(_cells, chart), list[tuple[Patch, tuple]](), {}
    for index, focus in enumerate(foci):
        if not focus:
            continue
        # At each edge but the first: xi - 1, and 1 - |eta|. Times R/2, their sum is the distance from the focus.
        p = chart.xi(s[:-1], s[1:], np.ones(1)).minus[:, 0]
        q = chart.eta(0 * sides[index][1:], np.minimum(sides[index], whole - sides[index])[1:], np.ones(1)).minus[:, 0]
        rows, columns = (max(np.count_nonzero(R / 2 * each <= focus.smooth), 1) for each in (p, q))
        for (i, along_s), (j, along_t) in product(enumerate(pairwise(s)), enumerate(pairwise(sides[index]))):
            pairs += [(cells, (along_s, sorted(along_t)))] * (i >= rows or j >= columns)
        pairs += _corner_boxes(R, index, p[rows - 1], q[columns - 1], focus.innermost)
        shells[index] = list(range(len(pairs) - 3, len(pairs)))
    return [patch for patch, _ in pairs], np.array([box for _, box in pairs]), shells


def _cells(chart: Chart, boxes: np.ndarray) -> Geometry:
    (s_start, s_end), (t_start, t_end) = np.moveaxis(boxes, 0, -1)
    xi, eta = chart.xi(s_start, s_end, _NODES), chart.eta(t_start, t_end, _NODES)
    return Geometry(chart.R, xi.take(..., None), eta.take(slice(None), None))


def _corner_boxes(R: float, focus: int, P: float, Q: float, innermost: float) -> Iterator[tuple[Patch, tuple]]:
    """The boxes for xi - 1 < P and 1 - |eta| < Q, in u and in the angle from the axis to the other focus.

    For u < 0 the radius is exp(u) times that of the largest sphere within. From 0 to 1 it goes on to the edge.
    """
    sphere, corner = min(P, Q), 2 * math.atan(math.sqrt(P / Q))

    def patch(boxes: np.ndarray) -> Geometry:
        widths = np.diff(boxes)[..., None] / 2
        u, angle = np.moveaxis(boxes.mean(axis=2)[..., None, None] + widths * _NODES, 1, 0)
        u, sine, cosine = u.swapaxes(1, 2), np.sin(angle / 2), np.cos(angle / 2)
        rate = np.where(u < 0, 1, np.log(np.minimum(P / sine**2, Q / cosine**2) / sphere))
        r = sphere * np.exp(u * rate)
        p, q = r * sine**2, r * cosine**2
        area = r * r * sine * cosine * rate * widths[:, 0] * widths[:, 1]
        minus, plus = (q, 2 - q) if focus else (2 - q, q)
        return Geometry(R, Along.of(p, p + 2, np.ones(1), area), Along.of(minus, plus, np.ones(1)))

    yield from ((patch, ((0, 1), angles)) for angles in ((0, corner), (corner, math.pi)))
    for shell in range(max(math.ceil(math.log(R / 2 * sphere / innermost, _SHELL)), 4)):
        yield patch, ((-(shell + 1) * math.log(_SHELL), -shell * math.log(_SHELL)), (0, math.pi))
