"""The tables in the package are what the program computes."""

import json
import math
from importlib.resources import files

import published
import pytest
from support import assert_shipped, compute, read_states

from hmimpi import g_factor
from hmimpi.common.constants import IONS, file_stem


def test_hdplus_agrees_with_the_measurement():
    measured, uncertainty = published.MEASURED_HDPLUS
    state = g_factor("HD+", 0, 0)
    assert abs(state.g_s - measured) < math.hypot(uncertainty, state.g_s_unc)


@pytest.mark.parametrize("ion", ["H2+", "HD+"])
def test_the_tables_of_the_papers_ions_are_what_the_program_computes(paper_ions, ion):
    for (N, v), fresh in paper_ions[ion].states.items():
        assert_shipped(ion, N, v, fresh, paper_ions[ion].spins[N, v])


@pytest.mark.slow
@pytest.mark.parametrize("ion", ["D2+", "HT+", "DT+", "T2+"])
def test_rows_of_the_other_tables_are_what_the_program_computes(tmp_path, ion):
    states = compute(tmp_path, f'[ion]\nname = "{ion}"\n[states]\nv_max = 2\nN = [10]')
    assert len(states) == 3
    for (N, v), fresh in states.items():
        assert_shipped(ion, N, v, fresh, read_states(tmp_path / "scan-results", "spin.csv")[N, v])


@pytest.mark.parametrize("ion", IONS)
def test_a_table_records_its_input_and_holds_every_level_bound_by_1_5e_3(ion):
    table = json.loads((files("hmimpi.catalogue") / "shipped" / f"{file_stem(ion)}.json").read_text())
    assert ion in table["origin"]["input"]
    assert "petsc4py" in table["origin"]["versions"]
    assert max(state["numerical_unc"] for state in table["states"]) < 3e-13
    threshold = -0.5 / (1 + 1 / max(map(float, table["origin"]["settings"]["masses"])))
    for N in range(21):
        states = [state for state in table["states"] if state["N"] == N]
        assert [state["v"] for state in states] == list(range(len(states)))
        # The root of the binding energy falls smoothly; it must reach the bound with the next level.
        before, last = (math.sqrt(threshold - state["energy"]) for state in states[-2:])
        assert 2 * last - before < math.sqrt(1.5e-3)
