"""The speed-up of one grid on a large group, from what MUMPS counts for each rank."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.optimize import nnls

from benchmark.measure import H2PLUS
from benchmark.sampling import GroupRun, sample
from hmimpi.common.process_limits import MIB
from hmimpi.jobs.parallel.memory import BASE_RESIDENT
from hmimpi.jobs.plans.costs import dirac_cost
from hmimpi.jobs.plans.job import PAYING_GAIN, Cost
from hmimpi.solvers.fem.mesh import Mesh

_CELLS, _SIZES = (32, 57, 102), (1, 4, 16, 64)
_COUNTS = ("flops", "entries")


@dataclass(frozen=True)
class Model:
    """A rank's seconds are linear in its `_causes`. The busiest rank's counts are powers of points and ranks."""

    prices: np.ndarray
    exponents: np.ndarray  #: [1 or ln points or ln ranks, flops or entries]
    serial_per_point: float

    @classmethod
    def fitted_to(cls, runs: list[GroupRun]) -> "Model":
        each = [(run, rank) for run in runs for rank in run.ranks]
        causes = np.array([_causes(run.points, len(run.ranks), rank.flops, rank.entries) for run, rank in each])
        weights = np.array([1 / run.seconds / len(run.ranks) ** 0.5 for run, _ in each])  # each run counts alike
        scales = causes.max(axis=0)
        prices = nnls(causes / scales * weights[:, None], weights * [rank.seconds for _, rank in each])[0] / scales
        logs = [[1, np.log(run.points), np.log(len(run.ranks))] for run in runs]
        busiest = np.log([list(map(run.busiest, _COUNTS)) for run in runs])
        groups = [run for run in runs if len(run.ranks) > 1]
        serial = sum(run.serial for run in groups) / sum(run.points for run in groups)
        return cls(prices, np.linalg.lstsq(logs, busiest, rcond=None)[0], serial)

    def seconds(self, points: float, ranks: int) -> float:
        counts = np.exp([1, np.log(points), np.log(ranks)] @ self.exponents)
        return self.prices @ _causes(points, ranks, *counts) + self.serial_per_point * points * (ranks > 1)


def _causes(points: float, ranks: int, flops: float, entries: float) -> list[float]:
    """A fixed cost, the rank's cells, MUMPS's maps of all unknowns, and the rank's part of the factorisation."""
    return [1, points / ranks, points * (ranks > 1), flops, entries]


def print_groups(folder: Path) -> None:
    """What was counted and measured, and then the model's speed-ups."""
    print_runs([sample(folder, cells, size) for cells in _CELLS for size in _SIZES])


def print_runs(runs: list[GroupRun]) -> None:
    model, alone = Model.fitted_to(runs), {run.points: run for run in runs if len(run.ranks) == 1}
    print("| points | ranks | flops, entries: all over the busiest's | speed-up | model | MUMPS's count, MB", end="")
    print(f" | least and largest peak, MiB | estimate |\n{'| --- ' * 8}|")
    for run in runs:
        points, size, peaks = run.points, len(run.ranks), [rank.peak_mib for rank in run.ranks]
        shares = ", ".join(f"{run.total(name) / run.busiest(name):.1f}" for name in _COUNTS)
        speed_ups = alone[points].seconds / run.seconds, model.seconds(points, 1) / model.seconds(points, size)
        low, high = ((BASE_RESIDENT + _cost(points).bytes_on(size, first)) / MIB for first in (False, True))
        print(f"| {points:,} | {size} | {shares} | {speed_ups[0]:.1f} | {speed_ups[1]:.1f}", end=" | ")
        print(f"{run.total('workspace_mb')} | {min(peaks)}, {max(peaks)} | {low:.0f}, {high:.0f} |")
    for name, (_, of_points, of_ranks) in zip(_COUNTS, model.exponents.T, strict=True):
        print(f"\nThe busiest rank's {name} go as points^{of_points:.2f} ranks^{of_ranks:.2f}.")

    print(f"\n| ranks | pays from, points | chosen from | speed-up at 1e6 | at 1e7 |\n{'| --- ' * 5}|")
    grids = [(10 * cells + 1) ** 2 for cells in range(2, 1000)]
    for size in (16, 64, 256):
        pays = next(n for n in grids if model.seconds(n, size // 4) >= PAYING_GAIN * model.seconds(n, size))
        chosen = next(n for n in grids if _cost(n).useful_ranks >= size)
        speed_ups = " | ".join(f"{model.seconds(n, 1) / model.seconds(n, size):.0f}" for n in (1e6, 1e7))
        print(f"| {size} | {pays:,} | {chosen:,} | {speed_ups} |")


def _cost(points: int) -> Cost:
    return dirac_cost(H2PLUS, Mesh(round(points**0.5) // 10, 10, 6, 40))
