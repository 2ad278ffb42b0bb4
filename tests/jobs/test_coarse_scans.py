"""Whatever numerical settings a scan is given, each error covers, or the level is left out."""

import random

import pytest
from support import G_COLUMNS, IMPROVED_COLUMNS, SPIN_NAMES, run, write

from hmimpi import g_table
from hmimpi.catalogue.analysis import analyse


def random_settings(rng):
    degree, beta, L_max = rng.randint(8, 17), 0.3 * 15 ** rng.random(), rng.randint(2, 3)
    basis = f"[three_body]\ndegree = {degree}\nbeta = {beta:.2f}\nL_max = {L_max}"
    mesh = f"[fem]\ncells = {rng.randint(2, 7)}\norder = {rng.randint(4, 10)}\nnu = {rng.choice([2, 4, 6])}"
    points = f"[three_body]\npoints = {rng.randint(18, 36)}\n[scan]\npoints = {rng.randint(8, 22)}"
    self_energy = f"[self_energy]\npoints = 6\norder = {rng.randint(5, 10)}\ncells = {rng.randint(2, 4)}\n"
    return self_energy + rng.choice([basis, basis, mesh, mesh, points])


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(24))
def test_every_numerical_error_covers_for_any_settings(tmp_path, seed):
    rng = random.Random(seed)
    ion = rng.choice(["H2+", "HD+"])
    text = f'[ion]\nname = "{ion}"\n[states]\nv_max = 3\nN = [0, 2]\n{random_settings(rng)}'
    run("scan", write(tmp_path, text), "-o", tmp_path / "scan.h5", status=None)
    found = analyse(tmp_path / "scan.h5").catalogue
    assert len(found.states) + sum(each.v_last - each.v_first + 1 for each in found.omitted) == 8
    errors = {name: f"{name}_num" for name in (*SPIN_NAMES, "energy", "energy_qed")}
    errors |= dict.fromkeys(G_COLUMNS, "numerical_unc") | dict.fromkeys(IMPROVED_COLUMNS, "numerical_improved_unc")
    for state, spin in zip(found.states, found.spins, strict=True):
        coarse, (best,) = vars(state) | vars(spin), g_table(ion, [state.v], [state.N])
        for name, error in errors.items():
            assert abs(coarse[name] - best[name]) <= coarse[error] + best[error], (name, text)
