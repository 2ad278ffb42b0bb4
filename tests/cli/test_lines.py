"""The command `lines`."""

import csv
import json
import math
import re

import pytest
from matplotlib.image import imread
from support import run, write

from hmimpi import g_factor, spin_structure, transition

NO_MPI = "import sys; sys.modules.update(dict.fromkeys(['mpi4py', 'petsc4py', 'slepc4py', 'xprec', 'h5py']))"


def lines(flags, **options):
    return run("lines", *flags.split(), **options)


def test_the_command_prints_six_lines_without_mpi():
    found = json.loads(lines("HD+ --v 0 --N 0 --field 4.02 --json", patch=NO_MPI).stdout)["lines"]
    assert len(found) == 6
    assert all(line["strength"] > 0.999 and 100 < line["frequency_unc_hz"] < 400 for line in found)
    assert lines("HD+ --v 0 --N 0 --field 4.02").stdout.count("(-1/2, 0,") == 6
    table = list(csv.DictReader(lines("hd+ -v 0 -N 0 --field 40.2kG --csv").stdout.splitlines()))
    assert [float(row["frequency_hz"]) for row in table] == [line["frequency_hz"] for line in found]
    assert table[0]["lower_m_s"] == "-0.5"


def test_the_stretched_components_of_the_rotational_line_move_with_g_rot_alone():
    found = json.loads(lines("HD+ --v 0 --N 0 --to 0 1 --field 0.1G --json").stdout)["lines"]
    (line,) = [line for line in found if line["upper"]["M_F"] == 3]
    upper = spin_structure("HD+", 0, 1)
    tensor = upper.g_t / math.sqrt(10) / 2
    assert line["slope_hz_per_t"] == pytest.approx(upper.mu_B * (tensor - upper.g_rot / upper.m_p), rel=1e-3)


def test_the_cyclotron_frequency_gives_the_field_with_the_levels_own_mass():
    charge_to_mass, mass = 1.75882001076e11, 1836.15267343 + 3670.48296788 + 1 - 0.597898 / 137.036**2  # CODATA 2018
    answer = json.loads(
        lines(f"HD+ -v 0 -N 0 --cyclotron {4.02 * charge_to_mass / mass / 2e6 / math.pi}MHz --json").stdout
    )
    assert answer["field"] == pytest.approx(4.02 * (1 + 2.1e-11), rel=2e-11)
    low, high = (spin_structure("HD+", v, 0) for v in (0, 9))
    excitation = (g_factor("HD+", 9, 0).energy - g_factor("HD+", 0, 0).energy) / 137.036**2
    ratio = high.field_of_cyclotron(2e4) / low.field_of_cyclotron(2e4)  # so weak that no polarisability counts
    assert ratio - 1 == pytest.approx(excitation / mass, rel=1e-4)


@pytest.mark.parametrize("flags", ["--kind all", "--levels", "--to 1 2"])
def test_a_plot_is_drawn_and_destroys_nothing(tmp_path, flags):
    file = write(tmp_path, "mine", "a.png")
    assert "a.kept-1.png" in lines(f"HD+ -v 0 -N 1 --field 4.02 {flags} --plot a.png", cwd=tmp_path).stderr
    pixels = imread(file)
    assert (abs(pixels[:, :, 0] - pixels[:, :, 2]) > 0.3).sum() > 1000
    assert (tmp_path / "a.kept-1.png").read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("HD+ -v 0 -N 0", "--field"),
        ("HD+ -v 0 -N 0 --field 4 --delta-m 0", "go with --to"),
        ("HD+ -v 0 -N 0 --to 0 1 --plot a.png", "need --field"),
        ("HD+ -v 0 -N 0 --field 4 --window 2 1", "lower frequency first"),
        ("H2+ -v 18 -N 0 --field 4", "no setting would help"),
        ("HD+ -v 0 -N 0 --field 51", "from 0 to 50 T"),
        ("HD+ -v 0 -N 0 --field 4GHz", "with a unit"),
        ("HD+ -v 0 -N 0 --field nan", "--field"),
        ("HD+ -v 0 -N 0 --cyclotron 113GHz", "from 0 to 50 tesla"),
        ("HD+ -v 0 -N 0 --field 4 --to 1 3", "at most 2"),
        ("HD+ -v 0 -N 0 --field 4 --to 1 0 --via quadrupole", "only the scalar part of two photons"),
        ("HD+ -v 0 -N 0 --field 4 --to 0 0", "two different levels"),
        ("H2+ -v 0 -N 0 --field 4 --to 0 1", "even and odd N"),
        ("H2+ -v 19 -N 0 --field 4", "dissociation"),
        ("HD+ -v 0 -N 0 --field 4 --plot a.docx", ".png"),
    ],
)
def test_impossible_questions_get_a_clear_error(flags, words):
    result = lines(flags, status=2)
    assert words in result.stderr
    assert result.stdout == ""


def test_a_transition_without_a_field_is_its_spin_averaged_line_alone():
    centre, text = transition("HD+", (0, 0), (1, 1)), lines("HD+ -v 1 -N 1 --to 0 0").stdout
    answer = json.loads(lines("HD+ -v 0 -N 0 --to 1 1 --json").stdout)
    assert answer["transition"] == vars(centre)
    assert answer["lines"] == []
    assert "not peer reviewed" in answer["note"]
    assert re.search(r"frequency +5860505216\d\(4\) kHz\n.* 5115.471 225 \d+\(\d+\) nm\n.* 5.813\(7\) 1/s", text)
    assert (
        float(next(csv.DictReader(lines("HD+ -v 0 -N 0 --to 1 1 --csv").stdout.splitlines()))["einstein_a"])
        == centre.einstein_a
    )
    assert (
        json.loads(lines("HD+ -v 0 -N 3 --to 9 3 --via two-photon --json").stdout)["transition"]["einstein_a"] is None
    )


def test_a_polarisation_and_a_window_select_components():
    def listed(more):
        return json.loads(lines(f"HD+ -v 0 -N 0 --to 0 1 --field 0.3G --json {more}").stdout)["lines"]

    found = listed("")
    assert listed("--delta-m 0") == [each for each in found if each["upper"]["M_F"] == each["lower"]["M_F"]]
    assert listed("--delta-m -1,1") == [each for each in found if each["delta_m"]] != found
    low = [each for each in found if -1e7 <= each["frequency_hz"] <= -1e3]
    assert listed("--window -10MHz -1kHz") == listed("--window 1314915752900 1314925751900") == low != []
    assert (
        f"{len(found) - len(low)} components lie outside"
        in lines("HD+ -v 0 -N 0 --to 0 1 --field 0.3G --window -1e7 -1e3").stdout
    )


def test_a_field_in_gauss_is_printed_in_gauss_with_its_slopes():
    gauss, tesla = (lines(f"H2+ -v 0 -N 0 --field {field}").stdout for field in ("300mG", "30uT"))
    assert "at 0.3 G" in gauss
    assert "slope / (kHz/G)" in gauss
    assert " 2802.4382 " in gauss
    assert "at 3e-05 T" in tesla
    assert " 28024.382 " in tesla
    assert "Hz at 0.3 G" in run("lookup", "HD+", "-v", 0, "-N", 0, "--field", "0.3G").stdout


def test_columns_line_up_on_the_point():
    table = lines("HD+ -v 0 -N 1 --field 4.02 --kind all").stdout.split("\n\n")[1].splitlines()[1:]
    assert len({tuple(i for i, character in enumerate(row) if character == ".") for row in table}) == 1 < len(table)


def test_strong_lines_that_are_left_out_are_counted():
    before, after = (lines(f"HD+ -v 0 -N 0 --field {field}mT").stdout for field in ("14.20", "14.21"))
    assert "as strong" not in before
    assert "15 more lines are as strong" in after


@pytest.mark.parametrize("flags", ["--field 4", "--field 1G", "--field 4 --levels", "--field 4 --to 1 1"])
def test_a_csv_without_rows_has_all_its_columns(flags):
    question = ["HD+", "-v", 0, "-N", 0, "--csv", *flags.split()]
    header = run("lines", *question).stdout.splitlines()[0]
    assert run("lines", *question, "--window", "900THz", "901THz").stdout.splitlines() == [header]
