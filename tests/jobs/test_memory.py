"""When memory is short a command plans for that, or says so. The timeouts would catch a hang."""

import math
import sys

import pytest
from published import DATA
from support import command_line, run, run_line, slow, write

from hmimpi import InputError
from hmimpi.common.process_limits import MIB, ProcessLimit
from hmimpi.jobs.parallel.memory import granted_bytes
from hmimpi.jobs.parallel.schedule import Node, schedule_within_memory
from hmimpi.jobs.plans.job import Cost, Task

COMMANDS = {
    "point": ["--R", 2, "--cells", 3],
    "fit": ["HD+", DATA / "drifting.csv", "-v", 3, "-N", 2],
    "lines": ["HD+", "-v", 0, "-N", 0, "--to", 1, 1],
    "post": [DATA / "release_1_1/scan.h5", "-o", "out", "--no-figures"],
}
# Leaves so many MiB once the libraries are loaded, whatever they take.
ROOM = """
import resource, hmimpi.point as p, hmimpi.dirac.refinement
from hmimpi.common.process_limits import process_bytes
execute = p._execute
def limited(*arguments):
    resource.setrlimit(resource.RLIMIT_AS, (process_bytes("VmSize") + {} * 2**20,) * 2)
    return execute(*arguments)
p._execute = limited
resource.setrlimit(resource.RLIMIT_AS, (2**40,) * 2)  # under any limit, each BLAS takes its buffer at the start
"""


def under(limit, line, **options):
    return run_line(["bash", "-c", f'ulimit {limit}; exec "$@"', "-", *line], status=None, timeout=60, **options)


@pytest.mark.parametrize("name", COMMANDS)
@pytest.mark.parametrize(
    "limit", ["-v 200000", "-v 400000", "-d 100000", *slow(*(f"-v {n}0000" for n in range(9, 100, 3)))]
)
def test_under_a_limit_a_command_works_or_names_it(tmp_path, name, limit):
    result = under(limit, command_line(name, COMMANDS[name]), cwd=tmp_path, env={"OMP_NUM_THREADS": "2"})
    assert result.stdout if result.returncode == 0 else f"`ulimit {limit[:2]}` allows" in result.stderr, result.stderr
    assert "install" not in result.stderr


def test_a_look_up_needs_no_room_for_algebra_and_a_program_gets_a_memory_error():
    assert "2.002 278 5" in under("-v 100000", command_line("lookup", ["HD+"])).stdout
    program = "import hmimpi\ntry: hmimpi.spin_structure('HD+', 0, 0).lines(4)\nexcept MemoryError: print('named')"
    assert under("-v 150000", [sys.executable, "-c", program]).stdout == "named\n"


def test_work_that_has_taken_the_last_byte_still_names_the_limit():
    program = """
from hmimpi.common.status import status_of
def fill(chain=[None]):
    for size in (2**20, 2**12, 2**8, 2**4):
        try:
            while True:
                chain[0] = chain[0], bytes(size)
        except MemoryError:
            pass
    raise MemoryError
raise SystemExit(status_of(fill))
"""
    result = under("-d 100000", [sys.executable, "-c", program])
    assert result.returncode == 1, result.stderr
    assert "`ulimit -d` allows" in result.stderr, result.stderr


@pytest.mark.parametrize("room", [30, 130, 200, 260])
def test_running_out_in_numpy_petsc_or_mumps_is_called_that(room):
    flags = ["--R", 2, "--cells", 40, "--order", 10, "--no-memory-check"]
    message = run("point", *flags, patch=ROOM.format(room), status=1, timeout=60).stderr
    assert "hmimpi: error: out of memory" in message
    assert "converge" not in message


def test_a_limit_on_each_rank_counts_in_the_plan():
    message = run("point", "--R", 2, "--cells", 40, "--order", 10, patch=ROOM.format(100), status=2).stderr
    assert "on one rank. `ulimit -v` allows" in message
    tasks = [Task("grids", row, "", Cost(1000, 1000 * MIB, 0, 5000)) for row in range(4)]

    def plan(room):
        return schedule_within_memory(
            tasks, [Node(range(4), 1e12, each_rank=ProcessLimit(room, room, "ulimit -v"))], None
        )

    assert [len(plan(room * MIB)) for room in (2000, 900, 400)] == [4, 2, 1]
    with pytest.raises(InputError, match="a higher limit"):
        plan(200 * MIB)


def test_what_slurm_grants_counts_in_the_plan_and_refuses_nothing(monkeypatch, capsys, tmp_path):
    tasks = [Task("grids", row, "", Cost(1000, 1000 * MIB, 0, 5000)) for row in range(4)]
    for name, value, granted in (("NODE", 0, math.inf), ("NODE", 900, 900), ("CPU", 400, 1600)):
        monkeypatch.setenv(f"SLURM_MEM_PER_{name}", str(value))
        assert granted_bytes(4) == granted * MIB
    assert len(schedule_within_memory(tasks, [Node(range(4), 1e12, granted_bytes(4))], None)) == 1
    assert not capsys.readouterr().err
    study, slurm = write(tmp_path, "[study]\nR = 2\n[fem]\ncells = 4\norder = 6"), {"SLURM_MEM_PER_NODE": "20"}
    assert "where Slurm granted 20 MiB" in run("converge", study, cwd=tmp_path, env=slurm).stderr


def test_the_address_space_that_mpi_maps_does_not_count_as_data():
    program = """
import resource
from hmimpi.common.process_limits import process_bytes, require_room
resource.setrlimit(resource.{0}, (process_bytes("{1}") + 50 * 2**20,) * 2)
try:
    require_room(20 * 2**20, "starting", mapped=80 * 2**20)
except MemoryError:
    print("refused")
"""
    limits = ("RLIMIT_DATA", "VmData"), ("RLIMIT_AS", "VmSize")
    assert [run_line([sys.executable, "-c", program.format(*each)]).stdout for each in limits] == ["", "refused\n"]
