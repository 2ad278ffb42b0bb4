"""This checkout against another commit. They take turns, so that the host's load cancels in each ratio."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

from benchmark.measure import GRADED, ROOT, point, run, scan, spread

_SMALL, _LARGE = 18, 57  # cells, each of order 10
_POINTS = {cells: (10 * cells + 1) ** 2 for cells in (_SMALL, _LARGE)}
#: Makes the commands of one piece of work, from a scratch folder and the source tree that will run them.
Work = Callable[[Path, Path], list[tuple[str, list[object]]]]


def _point(*flags: object) -> Work:
    return lambda scratch, tree: [("point", list(flags))]


def _uranium(scratch: Path, tree: Path) -> list[tuple[str, list[object]]]:
    """The study with a tolerance of 1e-9. A commit that has no tolerance aimed at that error by itself."""
    text = (ROOT / "inputs/converge_uranium.toml").read_text()
    if "tolerance" in (tree / "hmimpi/jobs/inputs/schemas.py").read_text():
        text = text.replace("[study]", "[study]\ntolerance = 1e-9")
    (scratch / "study.toml").write_text(text)
    return [("converge", [scratch / "study.toml", "-o", scratch])]


def _grid_name(cells: int, precision: str) -> str:
    return f"`point`, {_POINTS[cells]:,} points, {precision}"


WORKS: dict[str, Work] = {
    **{
        _grid_name(cells, precision): _point(*point(cells, "--precision", precision))
        for cells in _POINTS
        for precision in ("double", "extended")
    },
    "`scan` and `post` of HD+": lambda scratch, tree: [("scan", scan(scratch)), ("post", [scratch / "hdplus.h5"])],
    **{f"`point {flags}`": _point(*flags.split()) for flags in GRADED},
    "`converge` of uranium, to 1e-9": _uranium,
}


def print_comparison(folder: Path, commit: str, repeats: int) -> None:
    """Processor time and memory of both, and the ratio of the times."""
    trees = [ROOT, _export(commit, folder / "other")]
    for tree in trees:
        subprocess.run([sys.executable, "-m", "compileall", "-q", "hmimpi"], cwd=tree, check=True)
    print(f"| work | here | {commit} | ratio: median (range) of {repeats} pairs | peak MB here, there |")
    print("| --- " * 5 + "|")
    peaks = {}
    for name, work in WORKS.items():
        # Each goes first in every other pair.
        pairs = [{tree: _cost(tree, folder, work) for tree in trees[:: (-1) ** turn]} for turn in range(repeats)]
        here, there = ([pair[tree][0] for pair in pairs] for tree in trees)
        peaks[name] = [max(pair[tree][1] for pair in pairs) for tree in trees]
        ratio = spread([a / b for a, b in zip(here, there, strict=True)], 2)
        memory = "{:.0f}, {:.0f}".format(*peaks[name])
        print(f"| {name} | {median(here):.2f} s | {median(there):.2f} s | {ratio} | {memory} |", flush=True)
    added = (
        (large - small) * 1e6 / (_POINTS[_LARGE] - _POINTS[_SMALL])
        for small, large in zip(*(peaks[_grid_name(cells, "extended")] for cells in _POINTS), strict=True)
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


def _cost(tree: Path, folder: Path, work: Work) -> tuple[float, float]:
    """The processor seconds and the peak megabytes."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        jobs = work(Path(scratch), tree)
        runs = [run(f"hmimpi.{command}", *arguments, tree=tree) for command, arguments in jobs]
    return sum(each.processor for each in runs), max(each.megabytes for each in runs)
