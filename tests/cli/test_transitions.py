"""The command `transitions`, and what `lines --to` says of a laser."""

import csv
import json
import re

import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from published import DATA
from support import run

from hmimpi import InputError, find_transitions, spin_structure

TO = "lines", "HD+", "-v", 0, "-N", 0, "--to", 0, 1


def test_the_list_is_what_lines_calls_a_transition():
    listed = json.loads(run("transitions", "HD+", "-v", 0, "-N", 0, "--json").stdout)
    assert listed == [vars(each) | {"photon_hz": each.frequency_hz} for each in find_transitions("HD+", 0, 0)]
    assert listed[0].items() > json.loads(run(*TO, "--json").stdout)["transition"].items()
    assert (listed[0]["branching"], listed[0]["two_photon_s"]) == (1, None)


@pytest.mark.parametrize(
    "command",
    [
        ("transitions", "HD+", "-v", 0, "-N", 0, "--json"),
        ("transitions", "HD+", "-v", 0, "-N", 0, "--csv"),
        (*TO, "--csv"),
        ("lines", "HD+", "-v", 0, "-N", 0, "--field", 4, "--csv"),
        ("identify", "HD+", "--field", 4.02, "--line", "112.139GHz", "--csv"),
        ("fit", "HD+", DATA / "drifting.csv", "-v", 3, "-N", 2, "--csv"),
    ],
)
def test_a_list_for_programs_is_marked_as_unreviewed_on_stderr(command):
    result = run(*command)
    assert "not peer reviewed" in result.stderr
    assert "reviewed" not in result.stdout


def test_a_component_of_two_photons_gives_the_frequency_of_each():
    text = run("lines", "H2+", "-v", 0, "-N", 0, "--to", 1, 0, "--via", "two-photon", "--field", 4).stdout
    row = text.partition("each photon / kHz")[2].splitlines()[1]
    both, each = (float(cell.partition("(")[0]) for cell in re.split(r"\s{2,}", row.strip())[1:3])
    assert each == pytest.approx(both / 2, abs=1)


def test_a_window_may_be_in_any_unit_and_order():
    windows = ("1500nm", "1.6um"), ("6250cm-1", "199.861639THz"), ("1600 nm", "1.5µm")
    answers = {run("transitions", "HD+", "-v", 0, "--window", *window, "--csv").stdout for window in windows}
    found = list(csv.DictReader(answers.pop().splitlines()))
    assert not answers
    assert len(found) > 5
    assert all(1.5e-6 < float(row["wavelength_m"]) < 1.6e-6 for row in found)
    assert run("transitions", "HD+", "--window", "1nm", "2nm", "--csv").stdout.startswith("frequency_hz,")


def test_a_whole_ion_prints_its_strongest_lines_and_draws_all(tmp_path):
    text = run("transitions", "DT+", "--plot", tmp_path / "a.png").stdout
    assert text.count(" dipole ") == 50
    assert "50 strongest of" in text
    assert "not peer reviewed" in text
    assert imread(tmp_path / "a.png").shape[1] > 1000


def test_down_says_what_falls_outside_the_table():
    assert "do not hold: 17% from (2, 20)" in run("transitions", "HD+", "-v", 2, "-N", 20, "--down").stdout
    assert "do not hold" not in run("transitions", "HD+", "-v", 2, "-N", 1, "--down", "--json").stderr


def test_results_of_release_1_2_give_their_rates_and_say_why_they_have_no_two_photon_elements():
    source = DATA / "release_1_2" / "states.json"
    assert all(line.einstein_a and line.branching for line in find_transitions(None, source=source))
    text = run("transitions", "--from", source, "--via", "two-photon").stdout
    assert "lack the curves" in text
    assert " none " in text


def test_without_a_field_each_frequency_stands_once():
    lines = [line.split() for line in run(*TO, "--field", 0, "--min-strength", 0).stdout.splitlines() if "(1, " in line]
    assert len({line[0] for line in lines}) == len(lines) > 12
    from_one_level = [float(line[2]) for line in lines if line[3:6] == ["(1,", "2,", "2)"]]
    assert sum(from_one_level) == pytest.approx(1, abs=2e-3)
    listed = list(csv.DictReader(run(*TO, "--field", 0, "--csv").stdout.splitlines()))
    assert len(listed) > 100
    assert all(row["offset_hz"] == row["frequency_hz"] for row in listed)


def test_an_intensity_may_name_its_unit(tmp_path):
    found = [
        json.loads(run(*TO, "--field", "1G", "--intensity", x, "--json").stdout) for x in (4, "1e4W/m2", "10mW/mm2")
    ]
    strong, *weak = (answer["lines"][0]["rabi_hz"] for answer in found)
    assert weak == pytest.approx([strong / 2] * 2)
    assert "circular" in found[0]["note"]
    assert "Rabi / Hz" in run(*TO, "--field", 0, "--intensity", 1).stdout
    run(*TO, "--field", 0, "--plot", tmp_path / "a.png")


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("transitions HD+ --window 1500 1600", "needs a unit"),
        ("transitions HD+ --window 0nm 1600nm", "must be a number from"),
        ("transitions H2+ --via dipole", "has no dipole"),
        ("transitions H2+ --via three-photon", "two-photon-tensor"),
        ("transitions H2+ -v 40", "does not exist"),
        ("transitions H2-", "The antimatter ion"),
        ("lines H2+ -v 0 -N 0 --field -4T", "The antimatter ion"),
        ("lines H2+ -v 0 -N 0 --field 4.0200(4)T", "takes no uncertainty"),
        ("lines H2+ -v 0 -N 0 --field 4 --intensity 1", "go with --to"),
        ("lines H2+ -v 0 -N 0 --to 1 0 --intensity 1", "need --field"),
        ("lines H2+ -v 0 -N 0 --to 1 0 --field 1 --intensity 1W", "W/cm2"),
    ],
)
def test_bad_questions_are_refused_with_the_cause(words, problem):
    assert problem in run(*words.split(), status=2).stderr


def test_the_api_points_to_the_antimatter_ion_too():
    with pytest.raises(InputError, match="The antimatter ion"):
        spin_structure("H2+", 0, 0).lines(-4)


@pytest.mark.parametrize("window", [("1um", "30um"), ("1.3um", "1.5um"), ("10nm", "20nm")])
def test_the_plot_spans_the_window(tmp_path, monkeypatch, window):
    limits, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure, "savefig", lambda figure, *a, **k: (limits.append(figure.axes[0].get_xlim()), save(figure, *a, **k))
    )
    run("transitions", "HD+", "-v", 0, "-N", 0, "--window", *window, "--plot", tmp_path / "a.png")
    assert limits[0] == pytest.approx([float(end[:-2]) * {"um": 1, "nm": 1e-3}[end[-2:]] for end in window])
