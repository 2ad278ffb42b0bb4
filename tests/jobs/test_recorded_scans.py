"""The recorded scans are what today's solvers give. So what the tests of the theory show holds for a new scan too."""

import pytest
from recorded import HOW_TO_RECORD, SCANS, recorded, results_in
from support import ENERGY_COLUMNS, G_COLUMNS, IMPROVED_COLUMNS, SPIN_NAMES, compute

from hmimpi.jobs.store.reading import read_results


def assert_same(fresh, kept):
    assert fresh.keys() == kept.keys(), HOW_TO_RECORD
    for level, state in fresh.items():
        assert state.keys() == kept[level].keys(), HOW_TO_RECORD
        for name, value in state.items():
            if name in (*G_COLUMNS, *IMPROVED_COLUMNS, *ENERGY_COLUMNS, "energy"):
                assert abs(value - kept[level][name]) < 2e-14, (level, name)
            elif name in SPIN_NAMES:
                assert value == pytest.approx(kept[level][name], rel=2e-8, abs=0), (level, name)
            elif name.startswith(("decay", "polaris")) and not name.endswith("_unc"):  # rounded at their uncertainty
                assert abs(value - kept[level][name]) <= 0.11 * state[f"{name}_unc"], (level, name)


@pytest.mark.parametrize("ion", ["H2+", "HD+"])
def test_the_main_job(paper_ions, tmp_path, ion):
    fresh = paper_ions[ion]
    assert_same(fresh.states, recorded(tmp_path, read_results(fresh.file).header.input))
    assert_same(fresh.spins, results_in(tmp_path).spins)
    assert all(0 < state["numerical_unc"] < 1e-13 for state in fresh.states.values())
    assert all(0 < state["numerical_improved_unc"] < 1e-13 for state in fresh.states.values())


@pytest.mark.slow
@pytest.mark.parametrize("file", sorted(SCANS.glob("*.h5")), ids=lambda file: file.stem)
def test_every_other_one(tmp_path, file):
    text = read_results(file).header.input
    assert_same(compute(tmp_path, text, name="fresh"), recorded(tmp_path, text))
