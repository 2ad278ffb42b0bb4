"""The error estimates cover the errors."""

import numpy as np
import pytest
from recorded import recorded
from support import (
    G_COLUMNS,
    NO_SELF_ENERGY,
    SPIN_NAMES,
    read_states,
)

from hmimpi import g_factor

H2PLUS = NO_SELF_ENERGY + '[ion]\nname = "H2+"\n[states]\nv_max = 4\nN = [2]\n'
QUICK = "[fem]\norder = 9\n"
COARSE = {
    "order": "[fem]\ncells = 3\norder = 7",
    "cells": "[fem]\ncells = 2\norder = 10",
    "nu": "[fem]\nnu = 2\norder = 9",
    "box": "[fem]\nd_max = 8\norder = 9",
    "distances": QUICK + "[scan]\npoints = 10",
    "list of distances": QUICK + f"[scan]\nR = {np.geomspace(0.55, 6.5, 17).round(3).tolist()}",
    "short curves": QUICK + "[scan]\nR_min = 0.8\nR_max = 4.8",
    "basis": QUICK + "[three_body]\ndegree = 9",
    "exponent": QUICK + "[three_body]\nbeta = 0.9",
    "basis and exponent": QUICK + "[three_body]\ndegree = 10\nbeta = 0.6",
    "short basis": QUICK + "[three_body]\nR_min = 0.8\nR_max = 4.8",
    "radial step": QUICK + "[three_body]\npoints = 25",
}


@pytest.mark.parametrize("case", COARSE)
def test_numerical_unc_covers_the_error_of_a_coarse_input(paper_ions, tmp_path, case):
    states, errors = recorded(tmp_path, H2PLUS + COARSE[case]), []
    assert len(states) == 5
    for level, state in states.items():
        errors.append(max(abs(state[name] - paper_ions["H2+"].states[level][name]) for name in G_COLUMNS))
        assert errors[-1] <= state["numerical_unc"] <= state["g_s_unc"]
    for level, spin in read_states(tmp_path / "scan-results", "spin.csv").items():
        for name in SPIN_NAMES:
            best = paper_ions["H2+"].spins[level]
            assert abs(spin[name] - best[name]) <= spin[f"{name}_num"] + best[f"{name}_num"], name
            assert spin[f"{name}_num"] <= spin[f"{name}_unc"]
    assert max(errors) > 1e-13, "the input is not coarse"
    assert max(state["numerical_unc"] for state in states.values()) < 1e4 * max(errors)


def test_the_mixing_of_gerade_and_ungerade_enters_the_uncertainty_near_dissociation():
    low, high = g_factor("HD+", 0, 0), g_factor("HD+", 20, 0)
    assert low.mixing_unc < 1e-13
    assert g_factor("H2+", 17, 0).mixing_unc == 0
    assert high.g_s_unc > high.mixing_unc > low.g_s_unc
