"""Convergence studies: their errors and marks must be true."""

import re
import shutil
from decimal import Decimal

import published
import pytest
from published import DATA, H2PLUS
from support import INPUTS, point, rows, run, slow, write

from hmimpi.common.ion import UNIT_CHARGES
from hmimpi.jobs.plans.study_plan import Grid, StudyPlan
from hmimpi.jobs.plans.task_lists import study_tasks
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.twocentre.error_rule import Solved, limits_of
from hmimpi.solvers.twocentre.nuclei import Nuclei
from hmimpi.solvers.twocentre.problem import DiracProblem

NAMES = ("energy", "g_par", "g_perp")
EXTENDED_H2PLUS = DiracProblem(Nuclei(Decimal(2), UNIT_CHARGES), precision="extended")
# The rounding of the published values.
SLACK = {"energy": 1e-20, "g_par": 1e-23, "g_perp": 2e-20}


def study(folder, path, **options):
    result = run("converge", path, "-o", folder, ranks=2, **options)
    return result.stdout, rows(folder / "converge.csv")


def assert_errors_cover(records, exact, slack):
    assert records
    for record in records:
        for name in exact:
            for value, error in ((name, f"{name}_error"), (f"{name}_limit", f"{name}_limit_error")):
                assert abs(Decimal(record[value]) - exact[name]) <= float(record[error]) + slack[name], (value, record)


def test_the_papers_study_of_h2plus(tmp_path):
    table, records = study(tmp_path, INPUTS / "converge_h2plus.toml")
    assert [int(record["n_g"]) for record in records] == [6561, 10201, 14641, 19881, 25921, 32761] * 2
    assert_errors_cover(records, H2PLUS, SLACK)
    assert float(records[-1]["g_par_limit_error"]) < 1e-21
    assert all(float(record["seconds"]) > 0 and float(record["memory_peak"]) > 0 for record in records)
    marked = re.findall(r"(-1\.\d+)\|", table)
    assert len(marked) == 12
    assert marked[-1].startswith("-1.10264158103257716")
    assert all(str(H2PLUS["energy"]).startswith(digits) for digits in marked)
    assert (tmp_path / "converge.png").read_bytes().startswith(b"\x89PNG")


def test_the_control_of_a_short_fine_series_keeps_eighteen_decimals_of_the_energy(tmp_path):
    text = "[study]\nR = 2\n[fem]\ncells = [14, 16, 18]\norder = 10\nnu = 6\nd_max = 40\n"
    _, records = study(tmp_path, write(tmp_path, text))
    assert_errors_cover(records, H2PLUS, SLACK)
    assert float(records[-1]["energy_limit_error"]) < 1e-18


@pytest.mark.parametrize(
    "fem",
    [
        "cells = [4, 6, 8, 10]\norder = [3, 6]\nnu = [2, 4]\nd_max = 40",
        "cells = 4\norder = [4, 6, 8, 10]\nnu = 4\nd_max = 40",
        "cells = [4, 6]\norder = 8\nnu = 4\nd_max = [10, 40]",
        *slow(
            "cells = [1, 2]\norder = 2\nnu = 4\nd_max = 30",
            "cells = 6\norder = 8\nnu = [4, 6]\nd_max = [5, 10, 40]",
            "cells = 4\norder = 7\nnu = [2, 4, 8]\nd_max = 30",
            "cells = 8\norder = 2\nnu = [2, 4]\nd_max = 20",
        ),
    ],
    ids=["cells", "order", "small box", "far too coarse", "d_max", "nu", "nu at order 2"],
)
def test_error_estimates_cover_the_error_of_the_hydrogen_atom(tmp_path, fem):
    text = f'[study]\nR = 2\ncharges = [1, 0]\n[fem]\nprecision = "double"\n{fem}'
    assert_errors_cover(study(tmp_path, write(tmp_path, text))[1], published.atom(1), dict.fromkeys(NAMES, 0))


@pytest.mark.parametrize("series", ["d_max = [5, 10, 20]", "nu = [2, 4, 6]"])
def test_a_series_in_d_max_or_nu_is_one_table_with_errors_and_a_plot(tmp_path, series):
    text = f'[study]\nR = 2\n[fem]\ncells = 6\norder = 8\nprecision = "double"\n{series}'
    table, records = study(tmp_path, write(tmp_path, text))
    assert table.count("R = 2,") == 1
    assert len(records) == 3
    assert (tmp_path / "converge.png").exists()
    assert_errors_cover(records, H2PLUS, SLACK)
    errors = [float(record["energy_error"]) for record in records]
    assert max(errors) > min(errors) == float(records[0]["energy_limit_error"])


def test_two_meshes_that_agree_by_chance_do_not_shorten_the_error(tmp_path):
    text = '[study]\nR = 2\n[fem]\ncells = [3, 6, 7]\norder = 6\nnu = 4\nd_max = 80\nprecision = "double"'
    records = study(tmp_path, write(tmp_path, text))[1]
    assert [record["cells"] for record in records] == ["3", "6", "7"]
    assert_errors_cover(records, H2PLUS, SLACK)


def test_a_coarse_series_keeps_its_g_while_the_next_level_is_far(tmp_path):
    text = '[study]\nR = 2\ncharges = [2, 1]\nstate = "1(3/2)"\n[fem]\ncells = [4, 5]\norder = 10\nprecision = "double"'
    records = study(tmp_path, write(tmp_path, text))[1]
    assert_errors_cover(records, {"g_par": Decimal("1.333295414718")}, {"g_par": 1e-12})
    assert float(records[0]["g_par_limit_error"]) < 1e-9


def test_a_level_that_a_mesh_does_not_bind_is_named_so(tmp_path):
    flags = ["--R", 2, "--state", "10(1/2)g", "--cells", 2, "--order", 2]
    assert "not bound on this mesh" in run("point", *flags).stdout
    text = '[study]\nR = 2\nstate = "10(1/2)g"\n[fem]\ncells = [2, 8]\norder = 2\nprecision = "double"'
    table, records = study(tmp_path, write(tmp_path, text))
    assert table.count("not bound on this mesh") == 1
    assert ["not bound" in record["note"] for record in records] == [True, False]


def test_a_series_whose_control_fails_keeps_its_values_and_states_no_error(tmp_path):
    patch = """import hmimpi.jobs.parallel.runner as r, hmimpi.errors as e
def failing(task): raise e.NotConverged("on purpose")
attempt = r._attempt
r._attempt = lambda group, worker, task: attempt(group, failing if task.is_control else worker, task)"""
    table, records = study(tmp_path, DATA / "release_1_2/study.toml", patch=patch)
    assert "No errors" in table
    assert all(record["g_par"] and not record["g_par_error"] for record in records)
    assert all(record["g_par_error"] for record in study(tmp_path, DATA / "release_1_2/study.toml")[1])


@pytest.mark.parametrize("cells", [20, 100, 320])
def test_a_control_needs_less_time_and_memory_than_the_finest_grid(cells):
    grids = tuple(Grid(EXTENDED_H2PLUS, Mesh(n, 10, 6, 40)) for n in (cells - 2, cells))
    *_, finest, control = (task.cost for task in study_tasks(StudyPlan(grids)).tasks)
    assert control.bytes_on(1) <= finest.bytes_on(1)
    assert control.seconds < 0.7 * finest.seconds


def test_extrapolation_finds_the_order_and_the_limit_of_a_power_law():
    meshes = [Mesh(cells, 10, 4, 50) for cells in (5, 8, 13)]
    values = [-1 + Decimal("1e-9") / mesh.cells**7 for mesh in meshes]
    limit = limits_of(EXTENDED_H2PLUS, [Solved(mesh, {"energy": E}) for mesh, E in zip(meshes, values, strict=True)])[
        "energy"
    ]
    assert limit.order == pytest.approx(7)
    assert abs(limit.value + 1) < 1e-27


@pytest.mark.slow
def test_the_study_of_the_hydrogen_atom(tmp_path):
    records, exact = study(tmp_path, INPUTS / "converge_h_atom.toml")[1], published.atom(1)
    assert_errors_cover(records, exact, dict.fromkeys(NAMES, 0))
    assert all(abs(Decimal(records[-1][name]) - exact[name]) < 1e-26 for name in ("g_par", "g_perp"))


@pytest.mark.slow
def test_the_study_of_large_distances(tmp_path):
    finest = {int(record["R"]): record for record in study(tmp_path, INPUTS / "converge_large_r.toml")[1]}
    for R, printed in published.LARGE_R.items():
        for name, value in zip(("g_par", "g_perp", "g_margenau"), printed, strict=True):
            assert value is None or abs(Decimal(finest[R][name]) - Decimal(value)) < (1e-16 if R <= 100 else 1e-15)


@pytest.mark.slow
def test_the_study_of_thorium(tmp_path):
    finest = study(tmp_path, INPUTS / "converge_z90.toml")[1][-1]
    for name, tolerance in zip(NAMES, (5e-9, 5e-11, 5e-11), strict=True):
        assert abs(Decimal(finest[name]) - published.Z90[name]) < tolerance


@pytest.mark.slow
def test_a_million_points(tmp_path):
    """Two unrelated meshes of a million points agree with the paper, and far better with each other."""
    table, records = study(tmp_path, INPUTS / "converge_million.toml", timeout=1200)
    print(table)
    other = point("--R 2 --cells 102 --order 10 --nu 6 --d-max 50 --precision extended", ranks=2, timeout=1200)
    assert min(int(records[-1]["n_g"]), other["n_g"]) > 1_000_000
    for name, tolerance in zip(NAMES, (2e-20, 2e-23, 4e-20), strict=True):
        assert abs(Decimal(records[-1][name]) - H2PLUS[name]) < tolerance
        assert abs(Decimal(records[-1][name]) - other[name]) < 1e-26
        print(name, Decimal(records[-1][name]) - other[name])


def test_a_study_of_several_states_and_distances(tmp_path):
    text = """[study]\nR = [2, 3]\ncharges = [1, 0]\nstate = ["1(3/2)", "2(1/2)", " 1(1/2)"]
    [fem]\ncells = [3, 4, 5]\norder = 8\nprecision = "double\""""
    table, records = study(tmp_path, write(tmp_path, text))
    assert [record["state"] for record in records[::6]] == ["1(1/2)", "2(1/2)", "1(3/2)"]
    assert list(records[0])[-4:] == ["state", "gap", "note", "graded"]
    assert table.count("No g: one nucleus") == 2
    ground, paired, stretched = records[:6], records[6:12], records[12:]
    assert_errors_cover(ground, published.atom(1), dict.fromkeys(NAMES, 0))
    assert_errors_cover(paired, {"energy": Decimal("-0.1250020801891921")}, {"energy": 1e-16})
    assert all(each["g_par"] == each["g_perp_limit"] == "" and "no g" in each["note"] for each in paired)
    assert_errors_cover(stretched, {"g_par": Decimal("1.33332623312687"), "g_perp": 0}, dict.fromkeys(NAMES, 1e-14))
    assert all((tmp_path / name).stat().st_size > 10_000 for name in ("states.png", "converge.png"))


def test_more_states_extend_a_study_of_an_earlier_release(tmp_path):
    old = DATA / "release_1_2"
    shutil.copy(old / "study.h5", tmp_path)
    text = (old / "study.toml").read_text().replace("[study]", '[study]\nstate = ["1(1/2)g", "1(1/2)u"]')
    refused = run("converge", write(tmp_path, text), "-o", tmp_path, status=2)
    assert "study.state is not set there" in refused.stderr
    assert "3 of 6 tasks to do" in run("converge", write(tmp_path, text), "-o", tmp_path, "--extend").stderr
    assert "0 of 6 tasks to do" in run("converge", write(tmp_path, text), "-o", tmp_path).stderr


@pytest.mark.parametrize(
    ("charges", "state", "problem"),
    [
        ((1, 1), "2(1/2)", "equal charges need the parity"),
        ((1, 2), "2(1/2)u", "unequal charges take no parity"),
        *(((1, 1), label, "n from 1 to 10 and m from 1/2 to 7/2") for label in ("11(1/2)g", "1(2/2)g", "2p")),
    ],
)
def test_a_wrong_state_is_refused_with_the_rule(tmp_path, charges, state, problem):
    assert problem in run("point", "--R", 2, "--charges", *charges, "--state", state, status=2).stderr
    text = f'[study]\nR = 2\ncharges = {list(charges)}\nstate = "{state}"'
    assert problem in run("converge", write(tmp_path, text), "--dry-run", status=2).stderr


@pytest.mark.parametrize(("R", "state"), [(2, "2(1/2)u"), ("0.01", "2(3/2)g")], ids=["alone", "among neighbours"])
def test_an_excited_state_does_not_depend_on_the_ranks(R, state):
    flags = f"--R {R} --state {state} --cells 4 --order 8 --precision extended"
    one, three = (point(flags, ranks=ranks) for ranks in (1, 3))
    assert one["state"] == state
    assert one["g_margenau"] is None
    assert all(abs(one[name] - three[name]) < 1e-21 for name in NAMES)


URANIUM = '[study]\nR = ["100 fm", "2/92"]\ncharges = [92, 92]\nradii = [5.8569, 5.8569]\nnucleus = "gaussian"\n'


def test_a_study_of_extended_nuclei_is_resumed_only_with_the_same(tmp_path):
    fem = '[fem]\ncells = [4, 6]\norder = 10\nprecision = "double"'
    table, records = study(tmp_path, write(tmp_path, URANIUM + fem))
    assert "R = 0.0018897261 (100 fm)" in table
    assert list(records[0].items())[-4:-1] == [("radii_1", "5.8569"), ("radii_2", "5.8569"), ("nucleus", "gaussian")]
    assert_errors_cover(records[:2], {"g_par": Decimal("0.80319703909")}, {"g_par": 1e-11})
    for key, other in (
        ("radii", URANIUM.replace("5.8569", "5.86")),
        ("radii", URANIUM.partition("radii")[0]),
        ("nucleus", URANIUM.replace("gaussian", "fermi")),
    ):
        refused = run("converge", write(tmp_path, other + fem), "-o", tmp_path, "--extend", "--dry-run", status=2)
        assert f"study.{key} is" in refused.stderr


def test_extended_nuclei_do_not_depend_on_the_ranks_or_on_their_order():
    flags = "--R 300fm --cells 4 --order 8 --d-max 9000fm --state 2(1/2) --precision extended"
    one = point(f"{flags} --charges 92 80 --radii 5.8569 0")
    three = point(f"{flags} --charges 80 92 --radii 0 5.8569", ranks=3)
    assert (one["radii"], one["nucleus"]) == (["5.8569", "0"], "fermi")
    assert all(abs(one[name] - three[name]) < 1e-20 for name in NAMES)


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        ("--radii -1 1", "from 0 to 20 fm"),
        ("--radii 5 500", "from 0 to 20 fm"),
        ("--radii 5 5 --nucleus box", "must be 'fermi' or 'gaussian', not 'box'"),
        ("--nucleus gaussian", "needs radii"),
        ("--charges 160 160 --radii 7 0", "a point nucleus has no Dirac ground state"),
        ("--radii 1 2 --state 1(1/2)u", "nor do unequal radii"),
        ("--d-max 1fm", "from 1e-4 to 1e5 bohr, or as long in fm, not '1fm'"),
    ],
)
def test_an_impossible_nucleus_is_refused_with_the_cause(flags, problem):
    assert problem in run("point", "--R", 2, *flags.split(), status=2).stderr


def test_a_scan_of_curves_says_that_it_uses_no_radii(tmp_path):
    text = "[ion]\ncharges = [2, 2]\nmasses = [7294, 7294]\nradii = [1.7, 1.7]\n[scan]\nR = [1]\n[fem]\norder = 6"
    warned = run("scan", write(tmp_path, text), "-o", tmp_path / "scan.h5").stderr
    printed = run("post", tmp_path / "scan.h5", "--no-figures").stdout
    for output in (warned, printed):
        assert re.search("ion.radii is not used.*`point --radii`", output)
        assert "radii = " not in output


@pytest.mark.slow
def test_the_example_of_uranium(tmp_path):
    records = study(tmp_path, INPUTS / "converge_uranium.toml")[1]
    assert all(float(record["g_par_limit_error"]) < 1e-7 for record in records)
    assert_errors_cover(records[:3], {"g_par": Decimal("0.43882653")}, {"g_par": 1e-8})


@pytest.mark.slow
@pytest.mark.parametrize("name", ["converge_states", "converge_z90_states"])
def test_the_examples_of_several_states(tmp_path, name):
    records = study(tmp_path, INPUTS / f"{name}.toml", timeout=600)[1]
    assert all(float(record["g_par_limit_error"]) < 1e-9 for record in records)
    assert (tmp_path / "states.png").exists()


@pytest.mark.slow
def test_excited_states_on_a_million_points(tmp_path):
    """The program's own mesh, with its error, agrees with them."""
    table, records = study(tmp_path, INPUTS / "converge_states_million.toml", timeout=1800)
    print(table)
    for record in records[1::2]:
        own = point(f"--R 2 --state {record['state']} --precision extended")
        assert int(record["n_g"]) > 1_000_000
        assert float(record["g_par_limit_error"]) < 1e-23
        assert all(abs(Decimal(record[name]) - own[name]) <= own[f"{name}_error"] < 1e-18 for name in NAMES)
