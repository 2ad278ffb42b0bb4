"""Running a whole process, and what it cost."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from statistics import median

from hmimpi.common.ion import UNIT_CHARGES
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem

ROOT = Path(__file__).resolve().parent.parent
H2PLUS = DiracProblem(Nuclei(Decimal(2), UNIT_CHARGES), precision="extended")
#: The flags of `point` for problems that get graded meshes.
GRADED = (
    "--R 2 --charges 92 0 --radii 5.8569 0",
    "--R 0.5 --charges 92 92 --radii 5.86 5.85",
    "--R 1500 --precision extended",
)


@dataclass(frozen=True)
class Run:
    """`processor` is summed over all ranks; `megabytes` is the peak of the largest process."""

    wall: float
    processor: float
    megabytes: float
    output: str


def run(module: str, *arguments: object, ranks: int | None = None, tree: Path = ROOT) -> Run:
    """Run `python -m module` of the source in `tree`, under mpirun if `ranks` is given."""
    launcher = ["mpirun", "--mca", "pml", "ob1", "--oversubscribe", "-n", str(ranks)] if ranks else []
    command = [*launcher, sys.executable, "-m", module, *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as out, tempfile.TemporaryFile("w+") as errors:
        start = time.perf_counter()
        child = subprocess.Popen(command, stdout=out, stderr=errors, stdin=subprocess.DEVNULL, cwd=tree)
        _, status, usage = os.wait4(child.pid, 0)
        wall, child.returncode = time.perf_counter() - start, os.waitstatus_to_exitcode(status)
        out.seek(0)
        errors.seek(0)
        if child.returncode:
            sys.exit(f"{' '.join(command)} failed:\n{errors.read()}")
        return Run(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, out.read())


def point(cells: int, *more: object) -> list[object]:
    return ["--R", 2, "--cells", cells, "--order", 10, "--nu", 6, "--d-max", 40, "--json", *more]


def scan(folder: Path, ion: str = "hdplus") -> list[object]:
    return [f"inputs/{ion}.toml", "-o", folder / f"{ion}.h5", "--overwrite"]


def spread(values: Sequence[float], digits: int) -> str:
    """The median, with the least and the largest."""
    return "{:.{n}f} ({:.{n}f} to {:.{n}f})".format(median(values), min(values), max(values), n=digits)


def best(repeats: int, *cases: tuple[int | None, str, list[object]]) -> list[Run]:
    """The fastest run of each case (ranks, module, arguments). They take turns, to share the machine's moods."""
    rounds = [[run(module, *arguments, ranks=ranks) for ranks, module, arguments in cases] for _ in range(repeats)]
    return [min(runs, key=lambda each: each.wall) for runs in zip(*rounds, strict=True)]


def side_by_side(copies: int, module: str, *arguments: object) -> float:
    """The elapsed time of several independent copies of one process."""
    with ThreadPoolExecutor(copies) as pool:
        return max(each.wall for each in pool.map(lambda _: run(module, *arguments), range(copies)))


def processor_name() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    return next((line.partition(":")[2].strip() for line in lines if line.startswith("model name")), "unknown")
