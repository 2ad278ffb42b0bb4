"""Any number of ranks, in any groups, gives the same results."""

import os
import pty
import re
from contextlib import suppress
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import (
    ENERGY_COLUMNS,
    IMPROVED_COLUMNS,
    INPUTS,
    ROOT,
    SMALL,
    SPIN_NAMES,
    command_line,
    compute,
    largest_difference,
    post,
    read_states,
    run,
    run_line,
    slow,
    started,
    write,
)

from hmimpi import InputError
from hmimpi.jobs.inputs.document import read_document
from hmimpi.jobs.inputs.schemas import SCAN
from hmimpi.jobs.parallel.memory import BASE_PRIVATE
from hmimpi.jobs.parallel.schedule import Node, default_group_size, schedule, schedule_within_memory
from hmimpi.jobs.plans.costs import dirac_cost
from hmimpi.jobs.plans.job import Cost, Task
from hmimpi.jobs.plans.scan_choices import plan_scan
from hmimpi.jobs.plans.task_lists import scan_tasks
from hmimpi.jobs.store.reading import read_results
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem


@pytest.mark.parametrize(("ranks", "group_size"), [(2, 1), (5, 2), *slow((1, 1), (2, 2))])
def test_results_do_not_depend_on_ranks_or_groups(small, tmp_path, ranks, group_size):
    states = compute(tmp_path, SMALL, "--group-size", group_size, ranks=ranks)
    assert largest_difference(states, small.states) <= 1e-14
    used = {int(n) for table in read_results(tmp_path / "scan.h5").tables.values() for n in table["ranks"]}
    assert used == {group_size, ranks % group_size or group_size}


@pytest.mark.slow
def test_the_self_energy_and_the_spin_structure_do_not_depend_on_the_group(tmp_path):
    text = SMALL.replace("compute = false", "points = 6\norder = 8")
    one, group = (compute(tmp_path, text, "--group-size", size, ranks=size, name=f"n{size}") for size in (1, 3))
    assert largest_difference(one, group, IMPROVED_COLUMNS) <= 1e-14
    assert largest_difference(one, group, ENERGY_COLUMNS) <= 2e-14
    assert largest_difference(one, group, ["decay_rate", "polarisability_s"]) <= 0.02
    one, group = (read_states(tmp_path / f"n{size}-results", "spin.csv")[1, 1] for size in (1, 3))
    assert {name: group[name] for name in SPIN_NAMES} == pytest.approx(
        {name: one[name] for name in SPIN_NAMES}, rel=1e-8
    )


@pytest.mark.slow
@pytest.mark.parametrize(("ranks", "group_size"), [(1, 1), (2, 2), (5, 2)])
def test_the_whole_of_hdplus_does_not_depend_on_ranks_or_groups(paper_ions, tmp_path, ranks, group_size):
    states = compute(tmp_path, (INPUTS / "hdplus.toml").read_text(), "--group-size", group_size, ranks=ranks)
    assert largest_difference(states, paper_ions["HD+"].states) <= 1e-14


@pytest.mark.parametrize("flags", [[], *slow(["--group-size", 1], ["--group-size", 9])])
def test_more_ranks_than_tasks(tmp_path, flags):
    text = "[ion]\ncharges = [1, 1]\n[scan]\nR = [2, 3]\n[fem]\norder = 9"
    run("scan", write(tmp_path, text), *flags, ranks=4, cwd=tmp_path)
    energies = read_results(tmp_path / "input.h5").tables["distances"]["energy"]
    assert energies[0] == pytest.approx(-1.1026415810, abs=1e-9)
    assert energies[1] > energies[0]


@pytest.mark.slow
def test_a_group_with_more_ranks_than_radial_points(tmp_path):
    text = SMALL.replace("v_max = 1", "v_max = 0").replace("= 12", "= 10") + "points = 9\nR_min = 1\nR_max = 3.6"
    for name, ranks in (("one", None), ("many", 9)):
        run("scan", write(tmp_path, text), "-o", tmp_path / name, "--group-size", 9, ranks=ranks)
    one, many = (read_results(tmp_path / name).tables["levels"] for name in ("one", "many"))
    assert many["scalar_delta"] == pytest.approx(one["scalar_delta"], abs=1e-9)


@given(st.lists(st.floats(0.01, 100), max_size=40), st.integers(1, 300), st.none() | st.integers(1, 12))
def test_a_schedule_uses_each_rank_and_each_task_once_longest_first(seconds, ranks, group_size):
    tasks = [Task("grids", row, "", Cost(time, 0, 0, 50)) for row, time in enumerate(seconds)]
    groups = schedule(tasks, ranks, group_size)
    assert [rank for group in groups for rank in group.ranks] == list(range(ranks))
    assert sorted(task.row for group in groups for task in group.tasks) == list(range(len(tasks)))
    for group in groups:
        times = [task.cost.seconds for task in group.tasks]
        assert times == sorted(times, reverse=True)
        assert group.seconds <= sum(seconds) / len(groups) + max(seconds, default=0) + 1e-9


def test_default_groups():
    many = [Task("distances", row, "", Cost(0.1, 0, 0, 8)) for row in range(90)]
    giant = [*many, Task("grids", 0, "", Cost(100, 0, 0, 5000, serial=0.01))]
    assert [default_group_size(many, ranks) for ranks in (2, 64, 256, 5000)] == [1, 1, 2, 8]
    assert [default_group_size(giant, ranks) for ranks in (2, 256)] == [2, 256]


@pytest.mark.parametrize("cells", [4, 18, 57, 102])
def test_a_grid_gets_the_largest_group_that_pays(cells):
    cost = dirac_cost(DiracProblem(Nuclei(Decimal(2), (1, 1)), precision="extended"), Mesh(cells, 10, 6, 40))
    size = default_group_size([Task("grids", 0, "", cost)], 4096)
    assert size == 1 or cost.seconds_on(size / 4) >= 1.5 * cost.seconds_on(size)
    assert cost.seconds_on((size + 1) / 4) < 1.5 * cost.seconds_on(size + 1)


def test_the_main_job_on_256_ranks_gets_a_schedule_that_fits_each_node():
    tasks, GIB = scan_tasks(plan_scan(read_document(INPUTS / "hdplus.toml", SCAN))).tasks, 2**30
    cluster = [Node(range(first, first + 64), 256 * GIB) for first in range(0, 256, 64)]
    assert schedule_within_memory(tasks, cluster, None) == schedule(tasks, 256, None)
    for nodes, limit in (([Node(range(256), 23.5 * GIB)], 16), ([Node(each.ranks, 6 * GIB) for each in cluster], 4)):
        groups = schedule_within_memory(tasks, nodes, None)
        assert sorted(task.label for group in groups for task in group.tasks) == sorted(task.label for task in tasks)
        for node in nodes:
            own = [
                group.bytes_on(rank == group.ranks[0]) for group in groups for rank in group.ranks if rank in node.ranks
            ]
            assert 0 < sum(own) < limit * GIB - BASE_PRIVATE * len(own)
    with pytest.raises(InputError, match="fewer ranks on each node"):
        schedule_within_memory(tasks, [Node(range(256), 8 * GIB)], None)


def test_grids_that_do_not_fit_side_by_side_take_turns():
    tasks = [Task("grids", row, "", Cost(1000, 6e9, 0, 5000)) for row in range(4)]
    assert len(schedule(tasks, 4, None)) == 4
    (group,) = schedule_within_memory(tasks, [Node(range(4), 8e9)], None)
    assert len(group.tasks) == len(group.ranks) == 4


def test_a_job_that_is_short_of_memory_runs_on_fewer_of_its_ranks(small, tmp_path):
    tight = "import hmimpi.jobs.parallel.memory as x; x.machine_bytes = lambda: 4 * x.BASE_PRIVATE + 25 * 2**20"
    log = run("scan", small.input, cwd=tmp_path, ranks=4, patch=tight).stderr
    assert re.search("the tasks go to [12] of the 4 ranks", log)
    assert largest_difference(post(tmp_path / "scan.h5"), small.states) <= 1e-14


def test_dry_run_plans_for_a_larger_job_and_writes_nothing(tmp_path):
    output = run("scan", INPUTS / "hdplus.toml", "--dry-run", "--ranks", 256, cwd=tmp_path).stdout
    assert output.count("level v =") == 55
    assert "ranks: 256" in output
    assert "groups: " in output
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("ranks", [None, 2])
def test_a_terminal_gets_a_bar(small, tmp_path, ranks):
    reader, terminal = pty.openpty()
    line, shown = command_line("scan", [small.input], ranks), b""
    with started(line, cwd=tmp_path, stderr=terminal, env={"TERM": "xterm"}) as job:
        os.close(terminal)
        assert job.wait(120) == 0
    with suppress(OSError):
        while chunk := os.read(reader, 4096):
            shown += chunk
    os.close(reader)
    assert re.search(rb"\r\[#+-+\] \d+/16 tasks, \S+ elapsed, \S+ left", shown)


def test_the_body_of_the_pbs_script(small, tmp_path):
    variables = {
        "PBS_O_WORKDIR": tmp_path,
        "PBS_NODEFILE": write(tmp_path, "localhost\n" * 2, "nodes"),
        "INPUT": small.input,
    }
    variables["OMP_NUM_THREADS"] = 64  # as PBS sets it
    result = run_line(["bash", ROOT / "jobscripts/scan.pbs"], env={name: str(path) for name, path in variables.items()})
    assert "ranks: 2" in result.stderr
    assert "2.002 278 5" in result.stdout
    assert "threads" not in result.stderr
