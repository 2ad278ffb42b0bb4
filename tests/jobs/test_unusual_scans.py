"""Scans at the limits of their grids: a level without a trustworthy value gets no number."""

import json
from decimal import Decimal
from itertools import product

import published
import pytest
from support import (
    G_COLUMNS,
    IMPROVED_COLUMNS,
    NO_SELF_ENERGY,
    SPIN_NAMES,
    compute,
    read_states,
    rows,
    run,
    write,
)

from hmimpi import LevelUnavailable, g_factor
from hmimpi.common.constants import IONS
from hmimpi.jobs.inputs.document import read_document
from hmimpi.jobs.inputs.schemas import SCAN
from hmimpi.jobs.plans.scan_choices import plan_scan

H2PLUS = NO_SELF_ENERGY + '[ion]\nname = "H2+"\n[states]\nv_max = 4\nN = [2]\n'
QUICK = "[fem]\norder = 9\n"


def test_levels_that_do_not_exist_or_fit_are_named_and_the_others_delivered(tmp_path):
    text = '[ion]\nname = "H2+"\n[states]\nv_max = 25\nN = [0, 60]\n[scan]\nR_max = 4.5\n' + QUICK + NO_SELF_ENERGY
    scan = run("scan", write(tmp_path, text), cwd=tmp_path, ranks=2)
    post = run("post", tmp_path / "input.h5", "--no-figures")
    assert list(read_states(tmp_path / "input-results")) == [(0, v) for v in range(5)]
    for output in (scan.stderr, post.stdout):
        assert "v = 5, N = 0: the grid does not contain it" in output
        assert "v = 18 to 19, N = 0: within 3e-04 hartree of dissociation" in output
        assert "v = 20 to 25, N = 0: does not exist" in output
        assert "v = 0 to 25, N = 60: does not exist" in output
    with pytest.raises(LevelUnavailable, match="does not contain"):
        g_factor("H2+", 9, 0, source=tmp_path / "input.h5")


def test_a_level_that_the_grid_does_not_resolve_gets_no_number(small, tmp_path):
    run("scan", write(tmp_path, H2PLUS + "[fem]\ncells = 2\norder = 3"), cwd=tmp_path)
    run("post", small.file, "-o", tmp_path / "input-results", "--no-figures")
    result = run("post", tmp_path / "input.h5", status=1)
    assert result.stdout.count("the grid does not resolve it") == 5
    assert "2.002" not in result.stdout
    assert not (tmp_path / "input-results/states.csv").exists(), "the earlier report would pass for this one"


@pytest.mark.parametrize("fem", ["d_max = 3", "d_max = 9", "cells = 1\norder = 3", "cells = 3\norder = 6"])
def test_the_errors_of_coarse_curves_cover_the_exact_atom(tmp_path, fem):
    run("scan", write(tmp_path, f"[ion]\ncharges = [1, 0]\n[scan]\nR = [2, 10]\n[fem]\n{fem}"), cwd=tmp_path)
    run("post", tmp_path / "input.h5", "--no-figures")
    curves = rows(tmp_path / "input-results/curves.csv")
    assert len(curves) == 2
    for row, (name, exact) in product(curves, published.atom(1).items()):
        assert abs(Decimal(row[name]) - exact) <= float(row[f"{name}_unc"])


@pytest.mark.slow
def test_any_two_masses_with_codata_2022(tmp_path):
    """The later edition changes g by its change of g_e, and by under 1e-13 through alpha and the masses."""
    text = "[ion]\nmasses = [5496.92153551, 1836.152673426]\n[states]\nv_max = 0\nN = 1\n[constants]\ncodata = 2022"
    change = compute(tmp_path, text)[1, 0]["g_s"] - g_factor("HT+", 0, 1).g_s
    assert change == pytest.approx(2.00231930436092 - 2.00231930436256, abs=1e-13)


def test_other_charges_give_curves_and_say_that_there_is_no_sum(tmp_path):
    text = "[ion]\ncharges = [2, 1]\n[states]\nv_max = 1\nN_max = 0\n[scan]\nR = [1, 2]"
    scan, post = run("scan", write(tmp_path, text), cwd=tmp_path), run("post", tmp_path / "input.h5")
    assert "QED sum" in scan.stderr
    assert "QED sum" in post.stdout
    files = {path.name for path in (tmp_path / "input-results").glob("[!.]*")}
    assert files == {"curves.csv", "g_tensor.png", "g_tensor.pdf"}
    curves = rows(tmp_path / "input-results/curves.csv")
    assert [row["R"] for row in curves] == ["1", "2"]
    assert "dg5" not in curves[0]
    for row in curves:  # the Dirac g and the alpha^2 term differ in order (Z alpha)^4 and by the anomaly
        assert float(row["g_perp"]) - 2 == pytest.approx(float(row["dg2_perp"]), rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("ion", IONS)
def test_the_hardest_levels_agree_with_a_larger_calculation(tmp_path, ion):
    text = f'[ion]\nname = "{ion}"\n[states]\nv_max = 60\nN = [0, 20]\n'
    default = compute(tmp_path, text, timeout=900)
    plan = plan_scan(read_document(tmp_path / "scan.toml", SCAN))
    basis = plan.three_body
    ends = f"R_min = {0.85 * basis.grid.R_min}\nR_max = {1.2 * basis.grid.R_max}\n"
    text += (
        f"[scan]\n{ends}points = {len(plan.distances) + 16}\n[fem]\ncells = 8\norder = 12\nnu = 6\nd_max = 40\n"
        f"[three_body]\n{ends}points = {int(1.3 * basis.grid.points)}\ndegree = {basis.degree + 3}\nL_max = 5\n"
        f"[self_energy]\npoints = {len(plan.self_energy) + 8}\ncells = 6\norder = 12\n"
    )
    larger = compute(tmp_path, text, name="larger", timeout=900)
    assert default.keys() == larger.keys()
    errors = {level: max(abs(default[level][n] - larger[level][n]) for n in G_COLUMNS) for level in default}
    estimates = {level: state["numerical_unc"] for level, state in default.items()}
    print(ion, json.dumps({"levels": len(errors), "error": max(errors.values()), "estimate": max(estimates.values())}))
    assert all(errors[level] <= estimates[level] + larger[level]["numerical_unc"] for level in errors)
    assert max(errors.values()) < 3e-13
    assert max(estimates.values()) < 3e-13
    improved = {level: max(abs(default[level][n] - larger[level][n]) for n in IMPROVED_COLUMNS) for level in default}
    bounds = {level: state["numerical_improved_unc"] for level, state in default.items()}
    print(ion, json.dumps({"improved error": max(improved.values()), "estimate": max(bounds.values())}))
    assert all(improved[level] <= bounds[level] + larger[level]["numerical_improved_unc"] for level in improved)
    for level, state in default.items():
        error = abs(state["energy_qed"] - larger[level]["energy_qed"])
        assert error <= state["energy_qed_num"] + larger[level]["energy_qed_num"], level
    first, second = (read_states(tmp_path / f"{name}-results", "spin.csv") for name in ("scan", "larger"))
    for level, name in product(first, SPIN_NAMES):
        error = abs(first[level][name] - second[level][name])
        assert error <= first[level][f"{name}_num"] + second[level][f"{name}_num"], (level, name)
    # The last level of each N is within 1.5e-3 hartree of dissociation, or the next one would be.
    threshold = -0.5 / (1 + 1 / max(plan.ion.float_masses))
    for N in (0, 20):
        energies = [state["energy"] for (n, _), state in default.items() if n == N]
        assert threshold - (3 * energies[-1] - 3 * energies[-2] + energies[-3]) < 1.5e-3


def test_a_three_body_grid_with_one_point_among_the_curves_gives_no_number(tmp_path):
    text = H2PLUS.replace("4\nN = [2]", "0\nN = [0]") + QUICK
    run(
        "scan", write(tmp_path, text + "[three_body]\nR_min = 0.01\nR_max = 1000\npoints = 8\ndegree = 8"), cwd=tmp_path
    )
    assert "the grid does not resolve it" in run("post", tmp_path / "input.h5", "--no-figures", status=1).stdout
