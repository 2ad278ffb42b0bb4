"""From measured lines back to the state."""

import json
import random
import re

import pytest
from published import DATA
from support import run, slow

from hmimpi import InputError, g_table, identify_state, spin_structure

LINE = "HD+ --field 4.02T --line 113.1227864GHz"


def identify(flags, **options):
    return run("identify", *flags.split(), **options).stdout


@pytest.mark.parametrize("ion", ["H2+", "HD+", *slow("D2+", "HT+", "DT+", "T2+")])
def test_noisy_lines_of_a_random_state_identify_it(ion):
    rng = random.Random(ion)
    for by_cyclotron in (False, True):
        v, N, field = rng.randrange(12), rng.randrange(1, 8), rng.uniform(2, 7)
        level = spin_structure(ion, v, N)
        lines = rng.sample([line for line in level.lines(field) if line.strength > 0.3], 3)
        measured = [rng.gauss(line.frequency_hz, line.frequency_unc_hz) + rng.uniform(-500, 500) for line in lines]
        where = {"cyclotron": field / level.field_of_cyclotron(1)} if by_cyclotron else {"field": field}
        found = identify_state(ion, measured, tolerance=500, **where)
        assert [(each.v, each.N) for each in found.candidates] == [(v, N)]
        assert len(found.searched) > 250
        for match, line, value in zip(found.candidates[0].lines, lines, measured, strict=True):
            assert match.deviation_hz == pytest.approx(value - match.frequency_hz)
            assert match.lower == line.lower or match.others


def test_one_line_names_the_ground_state():
    (candidate,) = json.loads(identify(f"{LINE} --N 0-4 --json"))["candidates"]
    assert (candidate["v"], candidate["N"]) == (0, 0)
    assert abs(candidate["lines"][0]["deviation_hz"]) < 100
    assert identify(f"{LINE} --v 0-5 --N 0,2").startswith("One state explains the measurement: HD+, v = 0, N = 0.")
    assert identify(f"{LINE} --csv").splitlines()[1].startswith("0,0,4.02,")


def test_with_several_candidates_the_suggested_line_settles_it():
    flags = f"{LINE} --tolerance 300kHz --N 0-4"
    first = json.loads(identify(f"{flags} --json"))
    deviations = [abs(each["lines"][0]["deviation_hz"]) for each in first["candidates"]]
    assert len(deviations) > 1
    assert deviations == sorted(deviations)
    text, line = identify(flags), first["next_line"]
    assert text.startswith("Several states")
    assert "measure next at" in text
    (only,) = json.loads(identify(f"{flags} --line {line['frequency_hz']} --json"))["candidates"]
    assert (only["v"], only["N"]) == (line["v"], line["N"])


def test_no_line_can_tell_levels_apart_at_a_huge_tolerance():
    assert "No one line tells them apart" in identify(f"{LINE} --tolerance 5GHz --v 0-2 --N 0")


def test_none_is_said_plainly():
    assert identify(f"{LINE} --v 1-3 --N 0").startswith("No state of HD+ explains")
    answer = json.loads(identify(f"{LINE} --line 100GHz --N 0 --json"))
    assert answer["candidates"] == []
    assert answer["nearest"]
    assert identify(f"{LINE} --v 1 --N 0 --csv").splitlines() == identify(f"{LINE} --v 0 --N 0 --csv").splitlines()[:1]


def test_a_radio_frequency_line_needs_kind_all():
    line = spin_structure("HD+", 3, 0).lines(4.02, "all", 1e-6)[0].frequency_hz
    assert line < 1e9
    assert not identify_state("HD+", [line], field=4.02, N=0).candidates
    assert identify_state("HD+", [line], field=4.02, N=0, kind="all").candidates[0].v == 3


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("HD+ --field 4.02", "--line"),
        ("HD+ --field 4.02 --line 113T", "with a unit"),
        (f"{LINE} --cyclotron 20MHz", "not allowed with"),
        ("HD+ --line 113GHz --field 4.02±0.4mT", "the unit of the uncertainty alone"),
        (f"{LINE} --v 5-2", "a range (0-3)"),
        (f"{LINE} --v 40-50", "does not exist"),
    ],
)
def test_bad_flags(flags, words):
    assert words in run("identify", *flags.split(), status=2).stderr


def test_the_api_refuses_impossible_arguments():
    for lines, options in (([], {"field": 4}), ([-1], {"field": 4}), ([1e11], {}), ([1e11], {"field": 4, "v": []})):
        with pytest.raises(InputError):
            identify_state("HD+", lines, **options)


def test_the_chance_of_a_false_match_is_the_share_of_nearby_frequencies_that_match():
    centre, rng = 113.1227864e9, random.Random(1)
    lines = [
        line for row in g_table("HD+", N=range(9)) for line in spin_structure("HD+", row["v"], row["N"]).lines(4.02)
    ]
    near = [line for line in lines if abs(line.frequency_hz - centre) < 3e7]
    trials = [centre + rng.uniform(-2e7, 2e7) for _ in range(2000)]
    hits = [any(abs(x - line.frequency_hz) <= 2e4 + 3 * line.frequency_unc_hz for line in near) for x in trials]
    found = identify_state("HD+", [centre], field=4.02, N=range(9), tolerance=2e4)
    assert found.chance == pytest.approx(sum(hits) / len(hits), rel=0.2)
    assert "Beware" in identify(f"{LINE} --N 0-4")
    assert "Beware" not in identify(f"{LINE} --N 0-4 --line 112.9804116GHz")


def test_each_candidate_has_its_lifetime():
    ground, rival = json.loads(identify(f"{LINE} --N 0,9 --json"))["candidates"]
    assert (ground["decay_rate"], ground["lifetime_s"]) == (0, None)
    assert rival["lifetime_s"] == pytest.approx(0.017, abs=5e-4)
    assert re.search(
        r"^0  0  stable .*^6  9  1[67]\.\d+\(\d+\) ms ", identify(f"{LINE} --N 0,9"), re.MULTILINE | re.DOTALL
    )


def test_the_state_that_explains_most_lines_comes_first_and_the_stray_is_named():
    flags = f"{LINE} --line 112.9804116GHz --line 112.5GHz"
    nearest = json.loads(identify(f"{flags} --json"))["nearest"]
    assert (nearest["v"], nearest["N"], [line["explained"] for line in nearest["lines"]]) == (0, 0, [True, True, False])
    assert "v = 0, N = 0 explains the most: 2 of 3 lines. It has none for 112500000.000 kHz" in identify(
        f"{flags} --N 0,19"
    )


def test_a_bare_number_that_would_be_a_line_in_gigahertz_is_asked_about():
    assert "was 112.08 GHz meant?" in identify("HD+ --field 4.02 --line 112.08 --N 0")
    assert "meant" not in identify("HD+ --field 4.02 --line 112.08GHz --N 0")


def test_a_table_gives_each_row_its_own_field():
    (candidate,) = json.loads(identify(f"HD+ --table {DATA / 'drifting.csv'} --N 0-4 --json"))["candidates"]
    assert (candidate["v"], candidate["N"]) == (3, 2)
    assert len({line["field"] for line in candidate["lines"]}) == 5
    level, fields = spin_structure("D2+", 2, 1), [0.5, 1, 2, 3, 5, 7, 9]
    lines = [level.lines(field)[i].frequency_hz for i, field in enumerate(fields)]
    found = identify_state("D2+", table={"frequency": lines, "field": fields}, N=range(3))
    assert [(each.v, each.N) for each in found.candidates] == [(2, 1)]
    assert found.chance < 1e-6
    lines[0] += 1e5
    nearest = identify_state("D2+", table={"frequency": lines, "field": fields}, N=range(3)).nearest
    assert (nearest.v, nearest.N, [line.row for line in nearest.lines if not line.explained]) == (2, 1, [1])
