"""Results in another edition of the constants."""

import json

import pytest
from support import assert_shipped, compute, read_states, run

from hmimpi import InputError, g_factor, transition


@pytest.mark.slow
@pytest.mark.parametrize("ion", ["HD+", "T2+"])
def test_codata_2022_from_the_package_is_what_a_scan_gives(tmp_path, ion):
    states = compute(tmp_path, f'[ion]\nname = "{ion}"\n[states]\nv = [0, 6]\nN = [3]\n[constants]\ncodata = 2022')
    spins = read_states(tmp_path / "scan-results", "spin.csv")
    for (N, v), fresh in states.items():
        assert_shipped(ion, N, v, fresh, spins[N, v], codata=2022)
        assert (
            abs(g_factor(ion, v, N, codata=2022).g_s - fresh["g_s"])
            < 2e-14
            < 1e-12
            < g_factor(ion, v, N).g_s - fresh["g_s"]
        )
    ours, fresh = (
        transition(ion, (0, 3), (6, 3), **how) for how in ({"codata": 2022}, {"source": tmp_path / "scan.h5"})
    )
    assert abs(ours.frequency_hz - fresh.frequency_hz) < ours.frequency_unc_hz / 5
    assert abs(ours.frequency_hz - transition(ion, (0, 3), (6, 3)).frequency_hz) > ours.frequency_unc_hz / 20
    assert ours.frequency_unc_hz == pytest.approx(fresh.frequency_unc_hz, rel=0.02)
    back = g_factor(ion, 0, 3, source=tmp_path / "scan.h5", codata=2018)
    assert abs(back.g_s - g_factor(ion, 0, 3).g_s) < 2e-14
    assert back.constants == "CODATA 2018"


def test_the_edition_reaches_every_command():
    def answers(command, flags):
        return [json.loads(run(command, *flags.split(), "--json", *more).stdout) for more in ([], ["--codata", 2022])]

    old, new = answers("lookup", "HD+ -v 0 -N 0 --field 4.02")
    shift = new["larmor_hz"] - old["larmor_hz"]
    assert shift == pytest.approx((1.39962449171 - 1.39962449361) * 1e10 * 4.02 * 2.0023 - 0.09, abs=0.02)
    assert (old["constants"], new["constants"]) == ("CODATA 2018", "CODATA 2022")
    old, new = (each["lines"][0]["frequency_hz"] for each in answers("lines", "HD+ -v 0 -N 0 --field 4.02"))
    assert new - old == pytest.approx(shift, abs=0.1)
    old, new = answers("identify", "HD+ -v 0 -N 0 --field 4.02 --line 113122786400")
    assert old["candidates"][0]["lines"][0]["deviation_hz"] - new["candidates"][0]["lines"][0][
        "deviation_hz"
    ] == pytest.approx(shift, abs=0.1)
    with pytest.raises(InputError, match="2018 or 2022"):
        g_factor("HD+", 0, 0, codata=2020)
