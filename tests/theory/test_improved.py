"""The improved g of whole levels, and how it is presented."""

import json
import math
import re

import published
import pytest
from recorded import recorded
from support import IMPROVED_COLUMNS, read_states, run

from hmimpi import g_factor
from hmimpi.theory.columns import Part
from hmimpi.theory.terms import term_names

IONS = ["H2+", "HD+"]
H2PLUS = '[ion]\nname = "H2+"\n[states]\nv_max = 4\nN = [2]\n[self_energy]\n'


@pytest.mark.parametrize(("ion", "N", "v"), published.IMPROVED)
def test_the_level_values_of_a_separate_program(paper_ions, ion, N, v):
    for name, value in published.IMPROVED[ion, N, v].items():
        assert abs(paper_ions[ion].states[N, v][name] - value * 1e-12) < 1e-13


@pytest.mark.parametrize("ion", IONS)
def test_it_lies_within_the_papers_uncertainty_and_is_fifty_times_better(paper_ions, ion):
    printed = published.table("final_g.csv", ion)
    assert len(printed) == 55
    for level, row in printed.items():
        ours = paper_ions[ion].states[level]
        value, digits = row["g_s"].rstrip(")").split("(")
        value = 2.00228322935 if (ion, level) == ("H2+", (2, 5)) else float(value)  # the print lost a digit
        assert abs(ours["g_s_improved"] - value) < int(digits) * 1e-11
        assert 0 < ours["numerical_improved_unc"] < 1e-13
        assert 1e-12 < ours["g_s_improved_unc"] < 2e-12


def test_the_sums_and_the_budget_can_be_followed_from_the_columns(paper_ions):
    for state in paper_ions["HD+"].states.values():
        for part in "st":
            new = sum(state[name] for name in term_names(Part.IMPROVED, f"_{part}"))
            assert abs(state[f"g_{part}"] - state.get(f"dg5_{part}", 0) + new - state[f"g_{part}_improved"]) < 1e-15
        parts = [state[f"{name}_unc"] for name in ("higher_order", "recoil", "mixing", "numerical_improved")]
        assert state["g_s_improved_unc"] == pytest.approx(math.hypot(*parts, 3.6e-13), rel=1e-9, abs=0)


def test_it_agrees_with_the_measurement():
    measured, uncertainty = published.MEASURED_HDPLUS
    assert abs(g_factor("HD+", 0, 0).g_s_improved - measured) < uncertainty


def test_it_does_not_depend_on_hydrogens_published_coefficient(paper_ions, tmp_path, monkeypatch):
    monkeypatch.setattr("hmimpi.theory.gfactor.paper_terms.A40", 0)
    run("post", paper_ions["H2+"].file, "-o", tmp_path, "--no-figures")
    changed, state = read_states(tmp_path)[1, 0], paper_ions["H2+"].states[1, 0]
    assert changed["g_s"] != state["g_s"]
    assert all(changed[name] == state[name] for name in IMPROVED_COLUMNS)


@pytest.mark.parametrize(
    "coarse", ["points = 6", "order = 6", "cells = 2\norder = 9", "d_max = 6", "nu = 2\norder = 8"]
)
def test_the_estimate_covers_the_error_of_a_coarse_input(paper_ions, tmp_path, coarse):
    errors = []
    for level, state in recorded(tmp_path, H2PLUS + coarse).items():
        errors.append(max(abs(state[name] - paper_ions["H2+"].states[level][name]) for name in IMPROVED_COLUMNS))
        assert errors[-1] <= state["numerical_improved_unc"] <= state["g_s_improved_unc"]
    assert len(errors) == 5, "the input is not coarse"
    assert max(errors) > 1e-13, "the input is not coarse"


def test_wherever_it_appears_it_is_called_unreviewed(paper_ions, tmp_path):
    folder, flags = paper_ions["HD+"].folder, ["HD+", "--v", 0, "--N", 1, "--field", 4.02]
    texts = [(folder / name).read_text() for name in ("table.tex", "states.json", "UNREVIEWED.txt")]
    for text in (*texts, run("lookup", *flags, "--json").stdout):
        assert "has not been peer reviewed" in " ".join(text.split())
        assert "quoted from memory" in " ".join(text.split())
    printed = [run("lookup", *flags), run("post", paper_ions["HD+"].file, "-o", tmp_path, "--no-figures")]
    for each in (*printed, *(run("lines", *flags, "--improved", *more) for more in ([], ["--json"]))):
        assert re.search(r"Our own, not peer reviewed: .*improved g \(docs/self-energy.md\)", each.stdout)
    named = set(re.findall(r"[\w-]+", texts[2].split("\n\n")[1]))
    assert named >= {*IMPROVED_COLUMNS, "g_s_improved_unc"}
    assert not named & {"g_s", "energy", "energy_num"}


def test_without_it_the_spin_coefficients_are_still_called_unreviewed(small):
    notice = " ".join((small.source.parent / "UNREVIEWED.txt").read_text().split())
    assert "not peer reviewed" in notice
    assert "spin.csv" in notice
    assert "improved" not in notice


def test_lines_improved_moves_a_line_by_the_change_of_g():
    flags, state = ["H2+", "--v", 0, "--N", 0, "--field", 4.02, "--json"], g_factor("H2+", 0, 0)
    paper, ours = (json.loads(run("lines", *flags, *more).stdout)["lines"][0] for more in ([], ["--improved"]))
    expected = (state.g_s_improved - state.g_s) * state.mu_B * 4.02
    assert ours["frequency_hz"] - paper["frequency_hz"] == pytest.approx(expected, abs=1e-3)
    assert expected < -1
