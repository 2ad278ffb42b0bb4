"""This checkout against another commit. They take turns, so that the host's load cancels in each ratio."""

import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmark.measure import ROOT, point, run, scan, spread

_SMALL, _LARGE = 18, 57  # cells, each of order 10
_POINTS = {cells: (10 * cells + 1) ** 2 for cells in (_SMALL, _LARGE)}
_GRIDS = [(cells, precision) for cells in _POINTS for precision in ("double", "extended")]


def print_comparison(folder: Path, commit: str, repeats: int) -> None:
    """Processor time and memory of both, and the ratio of the times."""
    trees = [ROOT, _export(commit, folder / "other")]
    for tree in trees:
        subprocess.run([sys.executable, "-m", "compileall", "-q", "hmimpi"], cwd=tree, check=True)
    print(f"| work | here | {commit} | ratio: median (range) of {repeats} pairs | peak MB here, there |")
    print("| --- " * 5 + "|")
    peaks = {}
    for grid in [*_GRIDS, None]:
        # Each goes first in every other pair.
        pairs = [{tree: _cost(tree, folder, grid) for tree in trees[:: (-1) ** turn]} for turn in range(repeats)]
        here, there = ([pair[tree][0] for pair in pairs] for tree in trees)
        peaks[grid] = [max(pair[tree][1] for pair in pairs) for tree in trees]
        name = f"`point`, {_POINTS[grid[0]]:,} points, {grid[1]}" if grid else "`scan` and `post` of HD+"
        ratio = spread([a / b for a, b in zip(here, there, strict=True)], 2)
        memory = "{:.0f}, {:.0f}".format(*peaks[grid])
        print(f"| {name} | {median(here):.2f} s | {median(there):.2f} s | {ratio} | {memory} |", flush=True)
    added = (
        (large - small) * 1e6 / (_POINTS[_LARGE] - _POINTS[_SMALL])
        for small, large in zip(peaks[_SMALL, "extended"], peaks[_LARGE, "extended"], strict=True)
    )
    print("\nEach added grid point takes {:.0f} bytes here and {:.0f} there, in extended precision.".format(*added))


def _export(commit: str, tree: Path) -> Path:
    """A commit's package and inputs. It runs with this checkout's libraries."""
    tree.mkdir()
    archive = subprocess.run(["git", "archive", commit, "hmimpi", "inputs"], cwd=ROOT, stdout=subprocess.PIPE)
    if archive.returncode:
        sys.exit(f"git cannot export {commit}")
    subprocess.run(["tar", "-x"], input=archive.stdout, cwd=tree, check=True)
    return tree


def _cost(tree: Path, folder: Path, grid: tuple[int, str] | None) -> tuple[float, float]:
    """The processor seconds and peak megabytes of one grid, or else of the scan."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        jobs = [("scan", scan(Path(scratch))), ("post", [Path(scratch, "hdplus.h5")])]
        if grid:
            jobs = [("point", point(grid[0], "--precision", grid[1]))]
        runs = [run(f"hmimpi.{command}", *arguments, tree=tree) for command, arguments in jobs]
    return sum(each.processor for each in runs), max(each.megabytes for each in runs)
