"""One large grid on groups of many ranks, which this machine can only run in turns.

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

from benchmark.measure import H2PLUS
from hmimpi.common.process_limits import MIB
from hmimpi.jobs.parallel.memory import BASE_RESIDENT
from hmimpi.solvers.fem.mesh import Mesh

SIZES = (1, 2, 4, 8, 16, 32, 64)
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


def print_groups(folder: Path, arguments: list[object], mesh: Mesh) -> None:
    """For each size of group, the work, the speed-up that it allows, and the peak memory beside its estimate."""
    from hmimpi.jobs.plans.costs import dirac_cost

    cost, on_one = dirac_cost(mesh, H2PLUS, "extended"), []
    print("| ranks | all work | factorising, busiest rank | the rest, busiest rank | on one rank only", end="")
    print(f" | speed-up | at 1e7 | least and largest peak, MiB | estimate |\n{'| --- ' * 9}|")
    for size in SIZES:
        works, peaks = _sample(folder, arguments, size)
        total, serial = sum(each.factorising + each.rest for each in works), _on_one_rank_only(works)
        factorising, rest = max(each.factorising for each in works), max(each.rest for each in works)
        low, high = ((BASE_RESIDENT + cost.bytes_on(size, first)) / MIB for first in (False, True))
        times = " | ".join(f"{seconds:.2f} s" for seconds in (total, factorising, rest))
        only = f"{serial:.2f} s, {serial / on_one[0]:.2%}" if size > 1 else ""
        # On a larger grid the factorisation grows as the power 3/2 of the points, and all else in proportion.
        times_of = [factorising * growth + rest + serial for growth in (1, (1e7 / mesh.n_g) ** 0.5)]
        on_one = on_one or times_of
        speed_ups = " | ".join(f"{one / many:.1f}" for one, many in zip(on_one, times_of, strict=True))
        print(
            f"| {size} | {times} | {only} | {speed_ups} | {min(peaks)}, {max(peaks)} | {low:.0f}, {high:.0f} |",
            flush=True,
        )


def _on_one_rank_only(works: list[Work]) -> float:
    """The time of MUMPS's analysis in functions that no rank but the first runs."""
    first, *others = (each.functions for each in works)
    own = (name for name in first if not any(name in each for each in others))
    return sum(first[name] for name in own if re.search("mumps|pord|scotch|metis", name)) / _RATE if others else 0.0


def _sample(folder: Path, arguments: list[object], size: int) -> tuple[list[Work], list[int]]:
    record = (
        f'exec perf record -q -N -m 32 -k mono -e cpu-clock:u -F {_RATE} -o "{folder}/$OMPI_COMM_WORLD_RANK.perf" "$@"'
    )
    program = [sys.executable, "-m", "benchmark.groups", folder, *arguments]
    launcher = [*_ONE_CORE, *_MPIRUN, "-n", size, "sh", "-c", record, "sh"]
    output = subprocess.run(list(map(str, [*launcher, *program])), stdout=subprocess.PIPE, check=True).stdout
    return [_read(folder, rank) for rank in range(size)], json.loads(output)["peak_memory_mib"]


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
