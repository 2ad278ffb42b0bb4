"""Two sizes of grid on groups of many ranks, which this machine can only run in turns.

Elapsed time then means nothing, and a waiting rank spins. So Linux's perf samples each rank, and every sample outside
MPI counts as work. Run as a module, this is one rank: `point`, with the times of its stages written to a file.
"""

import json
import os
import re
import shlex
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from benchmark.measure import H2PLUS, point, spread
from hmimpi.common.process_limits import MIB
from hmimpi.jobs.parallel.memory import BASE_RESIDENT
from hmimpi.solvers.fem.mesh import Mesh

SIZES = (1, 4, 16, 64)
_MESHES = Mesh(18, 10, 6, 40), Mesh(102, 10, 6, 40)  # the paper's finest grid, and a million points
_RATE = 500  # samples a second
_ONE_CORE = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]  # two at once would slow each other
_MPIRUN = shlex.split("mpirun --mca pml ob1 --mca mpi_yield_when_idle 1 --oversubscribe --bind-to none")
_WAITING = re.compile(r"libmpi|libopen-|mca_|libpmix|libevent|vdso|sched_yield|pthread_|mumps_(try_recv|load_recv)")


@dataclass(frozen=True)
class Work:
    """One rank's seconds: in MUMPS's analysis and factorisation, in the rest of the solve, and by function."""

    factorising: float
    rest: float
    functions: Counter[str]


@dataclass(frozen=True)
class Group:
    """The seconds of all ranks, and of the busiest in each stage. `rest` includes what only one rank does."""

    total: float
    factorising: float
    rest: float
    peaks: list[int]


def print_groups(folder: Path, repeats: int) -> None:
    """For each size of group, its fixed cost, the speed-up that its work allows, and its peak memory."""
    from hmimpi.jobs.plans.costs import dirac_cost

    rounds = [{size: [_sample(folder, mesh, size) for mesh in _MESHES] for size in SIZES} for _ in range(repeats)]
    cost = dirac_cost(_MESHES[1], H2PLUS, "extended")
    print(f"The median and the range of {repeats} rounds.\n")
    print("| ranks | all work at 1e6, s | fixed cost of a rank, s | speed-up at 1e6 | at 1e7", end="")
    print(f" | least and largest peak, MiB | estimate |\n{'| --- ' * 7}|")
    for size in SIZES:
        total = spread([each[size][1].total for each in rounds], 1)
        fixed = spread([_modelled(*each[size], points=0) for each in rounds], 2)
        speed_ups = [
            spread([_modelled(*each[1], points) / _modelled(*each[size], points) for each in rounds], 1)
            for points in (1e6, 1e7)
        ]
        peaks = rounds[0][size][1].peaks
        low, high = ((BASE_RESIDENT + cost.bytes_on(size, first)) / MIB for first in (False, True))
        memory = f"{min(peaks)}, {max(peaks)} | {low:.0f}, {high:.0f}"
        print(f"| {size} | {total} | {fixed} | {' | '.join(speed_ups)} | {memory} |")


def _modelled(small: Group, large: Group, points: float) -> float:
    """A group's seconds on so many points. Each stage has a fixed cost, and a part that grows as a power of them."""
    seconds = 0.0
    for on_small, on_large, power in ((small.factorising, large.factorising, 1.5), (small.rest, large.rest, 1)):
        low, high = (mesh.n_g**power for mesh in _MESHES)
        seconds += on_small + (on_large - on_small) * (points**power - low) / (high - low)
    return seconds


def _on_one_rank_only(works: list[Work]) -> float:
    """The time of MUMPS's analysis in functions that no rank but the first runs."""
    first, *others = (each.functions for each in works)
    own = (name for name in first if not any(name in each for each in others))
    return sum(first[name] for name in own if re.search("mumps|pord|scotch|metis", name)) / _RATE if others else 0.0


def _sample(folder: Path, mesh: Mesh, size: int) -> Group:
    record = (
        f'exec perf record -q -N -m 32 -k mono -e cpu-clock:u -F {_RATE} -o "{folder}/$OMPI_COMM_WORLD_RANK.perf" "$@"'
    )
    program = [sys.executable, "-m", "benchmark.groups", folder, *point(mesh.cells, "--precision", "extended")]
    launcher = [*_ONE_CORE, *_MPIRUN, "-n", size, "sh", "-c", record, "sh"]
    output = subprocess.run(list(map(str, [*launcher, *program])), stdout=subprocess.PIPE, check=True).stdout
    works = [_read(folder, rank) for rank in range(size)]
    return Group(
        total=sum(each.factorising + each.rest for each in works),
        factorising=max(each.factorising for each in works),
        rest=max(each.rest for each in works) + _on_one_rank_only(works),
        peaks=json.loads(output)["peak_memory_mib"],
    )


def _read(folder: Path, rank: int) -> Work:
    spans = json.loads((folder / f"{rank}.json").read_text())
    script = ["perf", "script", "-F", "time,ip,sym,dso", "-i", str(folder / f"{rank}.perf")]
    counts, functions = Counter[str](), Counter[str]()
    for line in subprocess.run(script, capture_output=True, text=True, check=True).stdout.splitlines():
        moment, _, place = line.split(maxsplit=2)
        stages = [name for name, start, end in spans if start <= float(moment.rstrip(":")) <= end]
        if stages and not _WAITING.search(place):
            counts[stages[0]] += 1  # the inner stage ends first, and so is listed first
            functions[place] += 1
    return Work(counts["_factorise"] / _RATE, counts["solve_point"] / _RATE, functions)


def _be_a_rank(folder: Path, argv: list[str]) -> int:
    import hmimpi.point
    from hmimpi.jobs.parallel import libraries

    spans, load = [], libraries.load_libraries

    def timed(owner: object, name: str) -> None:
        function = getattr(owner, name)

        def wrapper(*arguments: object) -> object:
            start = time.monotonic()
            try:
                return function(*arguments)
            finally:
                spans.append((name, start, time.monotonic()))

        setattr(owner, name, wrapper)

    def load_and_watch(world: object) -> None:
        load(world)
        from hmimpi.jobs.workers import single_point
        from hmimpi.solvers.fem.condensed import Condensed

        timed(Condensed, "_factorise")
        timed(single_point, "solve_point")

    libraries.load_libraries = load_and_watch
    status = hmimpi.point.main(argv)
    (folder / f"{os.environ['OMPI_COMM_WORLD_RANK']}.json").write_text(json.dumps(spans))
    return status


if __name__ == "__main__":
    sys.exit(_be_a_rank(Path(sys.argv[1]), sys.argv[2:]))
