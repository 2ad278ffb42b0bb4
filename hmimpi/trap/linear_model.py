"""How the lines of a fit depend on its unknowns, and the least-squares solution for small changes of those.

The unknowns are the free coefficients, and then the constrained ones, each counted in its own standard deviations.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import qr, solve_triangular, svd

from hmimpi.errors import InputError
from hmimpi.theory.spin.cyclotron import cyclotron_uncertainty
from hmimpi.theory.spin.parameters import Shift, common_unknowns, own_unknowns, resonance_unknowns, with_twin
from hmimpi.theory.spin.structure import SpinStructure
from hmimpi.trap.measurements import Measurements, RowsAndLines

# A combination that moves the lines this much less than its coefficients do one by one counts as undetermined.
_DEGENERATE = 1e-3
# The unknowns that are no coefficients: two for the rotational neighbour's resonance, mu_B/h, and the ion's mass.
_OTHER_UNKNOWNS = 4


class Unknowns:
    """The `free` coefficients of a level, and all else that the theory does not know exactly."""

    def __init__(self, level: SpinStructure, free: Sequence[str]) -> None:
        self.level, self.free = level, list(free)
        moved = [dict.fromkeys(with_twin(level, name), 1.0) for name in free]
        #: What the theory's unknowns do to the coefficients, the free ones included.
        self.theory: list[Shift] = [*common_unknowns(level), *own_unknowns(level)]
        taken = {name for shift in moved for name in shift}
        constrained = [{name: size for name, size in shift.items() if name not in taken} for shift in self.theory]
        self.shifts = [*moved, *constrained, *[{}] * _OTHER_UNKNOWNS]
        self.free_part, self.constrained_part = slice(len(free)), slice(len(free), None)
        #: The last constrained ones, which are no coefficients, and move the lines by their slopes alone.
        self.linear_part = slice(-_OTHER_UNKNOWNS, None)

    def level_at(self, values: np.ndarray) -> SpinStructure:
        """The level with its coefficients moved by those values of the unknowns."""
        changes: dict[str, float] = {}
        for shift, value in zip(self.shifts, values.tolist(), strict=True):
            for name, size in shift.items():
                changes[name] = changes.get(name, 0.0) + size * value
        return self.level.replace(**{name: getattr(self.level, name) + change for name, change in changes.items()})

    def slopes(self, measured: Measurements, pairs: RowsAndLines, rows: np.ndarray, lines: np.ndarray) -> np.ndarray:
        """How each unknown moves computed minus measured, in Hz, for pairs of a row and a line: [pair, unknown]."""
        spectrum, level, fields = pairs.spectrum, self.level, pairs.fields[rows]
        lower, upper = pairs.lines.lower[lines], pairs.lines.upper[lines]
        moved = spectrum.moved_by([*self.shifts[:-_OTHER_UNKNOWNS], *resonance_unknowns(level, spectrum.field)])
        by_coefficients = moved[:, upper] - moved[:, lower]

        # mu_B/h enters a field in tesla, and the mass a cyclotron frequency. In a ratio the first cancels.
        zeeman, ratio = pairs.lines.slope[lines] * fields, pairs.measured[rows] if measured.are_ratios else 0.0
        mass = cyclotron_uncertainty(level, fields)
        by_magneton = np.zeros_like(zeeman) if measured.by_cyclotron else level.field_unc * (zeeman - ratio)
        by_mass = mass * (zeeman if measured.by_cyclotron else ratio)
        return np.column_stack([*by_coefficients, by_magneton, by_mass])


@dataclass(frozen=True)
class Solution:
    """The unknowns' `values` and `covariance`, and the `gain`: how each row, in its own uncertainties, moves them."""

    values: np.ndarray
    covariance: np.ndarray
    gain: np.ndarray


def least_squares(slopes: np.ndarray, deviations: np.ndarray, prior_weights: np.ndarray) -> Solution:
    """Minimise |slopes x - deviations|^2 + |prior_weights x|^2. The rows are divided by their uncertainties."""
    matrix = np.vstack([slopes, np.diag(prior_weights)])
    scales = np.linalg.norm(matrix, axis=0)
    Q, R = qr(matrix / scales, mode="economic")
    root = solve_triangular(R, np.eye(scales.size)) / scales[:, None]
    gain = root @ Q[: len(slopes)].T
    return Solution(gain @ deviations, root @ root.T, gain)


def require_determined(unknowns: Unknowns, slopes: np.ndarray) -> None:
    """Raise InputError, with the combination, if some change of the free coefficients leaves the rows as they are."""
    free, level = unknowns.free, unknowns.level
    columns = slopes[:, : len(free)]
    sizes = np.linalg.norm(columns, axis=0)
    for name, size in zip(free, sizes, strict=True):
        if not size * abs(getattr(level, name)) > 1:
            reason = (
                "the level has no such term"
                if not getattr(level, name)
                else "all of it moves them by less than their errors"
            )
            raise InputError(
                f"these rows cannot determine {name}: {reason}. Free other coefficients, or add other lines"
            )
    padded = np.vstack([columns / sizes, np.zeros((len(free), len(free)))])
    _, singular, directions = svd(padded, full_matrices=False)
    if singular[-1] < _DEGENERATE:
        involved = np.flatnonzero(np.abs(directions[-1]) > 0.01)
        steps = directions[-1] / sizes * np.sign(directions[-1, involved[0]]) * 10
        combination = " and ".join(f"{free[i]} by {steps[i]:+.3g}" for i in involved)
        raise InputError(
            f"these rows cannot determine a combination of {', '.join(free[i] for i in involved)}: changing "
            f"{combination} together moves none of them. Free fewer coefficients, or add other lines"
        )
