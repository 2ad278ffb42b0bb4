"""The work of each rank of a large group, which this machine can only run in turns.

Elapsed time then means nothing, and a waiting rank spins. So Linux's perf samples each rank, and every sample outside
MPI counts as work. Run as a module, this is one rank: `point`, with its span of time and MUMPS's counts in a file.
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
from importlib import import_module
from pathlib import Path

from benchmark.measure import point

_RATE = 500  # samples a second
_ONE_CORE = ["taskset", "--cpu-list", str(min(os.sched_getaffinity(0)))]  # two at once would slow each other
_MPIRUN = shlex.split("mpirun --mca pml ob1 --mca mpi_yield_when_idle 1 --oversubscribe --bind-to none")
_WAITING = re.compile(r"libmpi|libopen-|mca_|libpmix|libevent|vdso|sched_yield|pthread_|mumps_(try_recv|load_recv)")
_ANALYSIS = re.compile("mumps|pord|scotch|metis")


@dataclass(frozen=True)
class Rank:
    """One rank's seconds of work, and what MUMPS counts for it in the largest factorisation."""

    seconds: float
    flops: float
    entries: float  #: of its part of the factor
    workspace_mb: float  #: INFO(22), which includes buffers that are reserved and mostly never touched
    peak_mib: float


@dataclass(frozen=True)
class GroupRun:
    """A solve on a group. `serial` is the time for which all ranks wait for the first, and is not in its seconds."""

    points: int
    ranks: list[Rank]
    serial: float

    @property
    def seconds(self) -> float:
        """The elapsed time, if each rank had a core."""
        return self.serial + self.busiest("seconds")

    def busiest(self, count: str) -> float:
        return max(getattr(rank, count) for rank in self.ranks)

    def total(self, count: str) -> float:
        return sum(getattr(rank, count) for rank in self.ranks)


def sample(folder: Path, cells: int, size: int) -> GroupRun:
    """Solve H2+ in extended precision on so many cells of order 10, with `size` ranks on one core."""
    record = (
        f'exec perf record -q -N -m 32 -k mono -e cpu-clock:u -F {_RATE} -o "{folder}/$OMPI_COMM_WORLD_RANK.perf" "$@"'
    )
    program = [sys.executable, "-m", "benchmark.sampling", folder, *point(cells, "--precision", "extended")]
    launcher = [*_ONE_CORE, *_MPIRUN, "-n", size, "sh", "-c", record, "sh"]
    output = subprocess.run(list(map(str, [*launcher, *program])), stdout=subprocess.PIPE, check=True).stdout
    answer, notes = json.loads(output), [json.loads((folder / f"{rank}.json").read_text()) for rank in range(size)]
    samples = [_samples(folder / f"{rank}.perf", *each["span"]) for rank, each in enumerate(notes)]
    first, *others = samples
    only_first = [name for name in first if _ANALYSIS.search(name) and not any(name in each for each in others)]
    serial = sum(map(first.pop, only_first)) if others else 0
    ranks = zip(samples, notes, answer["peak_memory_mib"], strict=True)
    return GroupRun(
        answer["n_g"], [Rank(work.total() / _RATE, *each["counts"], peak) for work, each, peak in ranks], serial / _RATE
    )


def _samples(file: Path, start: float, end: float) -> Counter[str]:
    """How often each function was at work within that span."""
    script = ["perf", "script", "-F", "time,ip,sym,dso", "-i", str(file)]
    lines = subprocess.run(script, capture_output=True, text=True, check=True).stdout.splitlines()
    found = (line.split(maxsplit=2) for line in lines)
    return Counter(name for at, _, name in found if start <= float(at[:-1]) <= end and not _WAITING.search(name))


def _be_a_rank(folder: Path, argv: list[str]) -> int:
    import hmimpi.point
    from hmimpi.jobs.parallel import libraries

    notes, load = {}, libraries.load_libraries

    def load_and_watch(world: object) -> None:
        load(world)
        import_module("hmimpi.dirac.refinement")  # imports are start-up, and no work
        from hmimpi.solvers.fem.condensed import Condensed

        start, call_mumps = time.monotonic(), Condensed._call_mumps

        def counted(*arguments: object) -> object:
            solver, factor = call_mumps(*arguments)
            flops = factor.getMumpsRinfo(2) + factor.getMumpsRinfo(3)
            notes["counts"] = flops, factor.getMumpsInfo(27), factor.getMumpsInfo(22)  # the largest comes last
            return solver, factor

        Condensed._call_mumps, notes["span"] = counted, [start]

    libraries.load_libraries = load_and_watch
    status = hmimpi.point.main(argv)
    notes["span"].append(time.monotonic())
    (folder / f"{os.environ['OMPI_COMM_WORLD_RANK']}.json").write_text(json.dumps(notes))
    return status


if __name__ == "__main__":
    sys.exit(_be_a_rank(Path(sys.argv[1]), sys.argv[2:]))
