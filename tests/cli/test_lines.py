"""The command `lines`."""

import csv
import json
import math

import pytest
from matplotlib.image import imread
from support import run, write

from hmimpi import g_factor, spin_structure

NO_MPI = "import sys; sys.modules.update(dict.fromkeys(['mpi4py', 'petsc4py', 'slepc4py', 'xprec', 'h5py']))"


def lines(flags, **options):
    return run("lines", *flags.split(), **options)


def test_the_command_prints_six_lines_without_mpi():
    found = json.loads(lines("HD+ --v 0 --N 0 --field 4.02 --json", patch=NO_MPI).stdout)["lines"]
    assert len(found) == 6 and all(line["strength"] > 0.999 and 100 < line["frequency_unc_hz"] < 400 for line in found)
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
    assert answer["field"] == pytest.approx(4.02, rel=2e-11)
    low, high = (spin_structure("HD+", v, 0) for v in (0, 9))
    excitation = (g_factor("HD+", 9, 0).energy - g_factor("HD+", 0, 0).energy) / 137.036**2
    assert high.field_of_cyclotron(2e7) / low.field_of_cyclotron(2e7) - 1 == pytest.approx(excitation / mass, rel=1e-4)


@pytest.mark.parametrize("flags", ["--kind all", "--levels", "--to 1 2"])
def test_a_plot_is_drawn_and_destroys_nothing(tmp_path, flags):
    file = write(tmp_path, "mine", "a.png")
    assert "a.kept-1.png" in lines(f"HD+ -v 0 -N 1 --field 4.02 {flags} --plot a.png", cwd=tmp_path).stderr
    pixels = imread(file)
    assert (abs(pixels[:, :, 0] - pixels[:, :, 2]) > 0.3).sum() > 1000 and (
        tmp_path / "a.kept-1.png"
    ).read_text() == "mine"


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("HD+ -v 0 -N 0", "--field"),
        ("HD+ -v 0 -N 0 --field 51", "from 0 to 50 T"),
        ("HD+ -v 0 -N 0 --field 4GHz", "with a unit"),
        ("HD+ -v 0 -N 0 --field nan", "--field"),
        ("HD+ -v 0 -N 0 --cyclotron 113GHz", "from 0 to 50 tesla"),
        ("HD+ -v 0 -N 0 --field 4 --to 1 3", "no dipole transition"),
        ("HD+ -v 0 -N 0 --field 4 --to 1 0 --via quadrupole", "only two photons"),
        ("HD+ -v 0 -N 0 --field 4 --to 0 0", "two different levels"),
        ("H2+ -v 0 -N 0 --field 4 --to 0 1", "even and odd N"),
        ("H2+ -v 19 -N 0 --field 4", "dissociation"),
        ("HD+ -v 0 -N 0 --field 4 --plot a.docx", ".png"),
    ],
)
def test_impossible_questions_get_a_clear_error(flags, words):
    result = lines(flags, status=2)
    assert words in result.stderr and result.stdout == ""
