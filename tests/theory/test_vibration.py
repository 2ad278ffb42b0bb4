"""A level's wavefunction, against independent values and its own identities."""

import numpy as np
import pytest
from published import DATA
from scipy.integrate import simpson

from hmimpi import LevelUnavailable, g_factor, vibration

R = np.geomspace(0.3, 60, 6001)


def test_the_mean_distance_is_that_of_an_independent_program():
    assert vibration("H2+", 0, 0).mean(lambda R: R) == pytest.approx(2.063919247, abs=2e-9)


@pytest.mark.parametrize(("ion", "v", "N"), [("H2+", 0, 0), ("HD+", 9, 3), ("T2+", 25, 8)])
def test_u_has_its_norm_its_nodes_and_its_means(ion, v, N):
    level = vibration(ion, v, N)
    u = level.u(R)
    lobes = np.sign(u[np.abs(u) > 1e-4])
    assert (lobes[0], np.count_nonzero(np.diff(lobes))) == (1, v)
    assert simpson(u**2, x=R) == pytest.approx(1, abs=1e-9)
    assert simpson(u * vibration(ion, v + 1, N).u(R), x=R) == pytest.approx(0, abs=1e-9)
    assert simpson(u**2 / R**3, x=R) == pytest.approx(level.mean(lambda R: R**-3), rel=1e-9)
    assert level.energy == pytest.approx(g_factor(ion, v, N).energy, abs=1e-5)
    assert level.u([0, 1e9]).tolist() == [0, 0]


def test_a_source_serves_if_it_has_the_curve():
    own = vibration("HD+", 1, 1, source=DATA / "release_1_2/scan.h5")
    assert own.u(R) == pytest.approx(vibration("HD+", 1, 1).u(R), abs=1e-5)
    with pytest.raises(LevelUnavailable, match="lack the potential curve"):
        vibration("HD+", 0, 0, source=DATA / "release_1_0/states.json")
