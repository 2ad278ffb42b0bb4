"""The command `lookup`, and the functions behind it."""

import csv
import json
import math
import re
import sys

import pytest
from support import run, run_line

import hmimpi
from hmimpi import InputError, LevelUnavailable, g_factor, g_table

BLOCKED = "import sys; sys.modules.update(dict.fromkeys({}))"
NO_MPI = BLOCKED.format(["mpi4py", "petsc4py", "slepc4py", "xprec"])


def test_the_public_names():
    assert set(hmimpi.__all__) >= {"HmimpiError", "InputError", "LevelUnavailable", "State", "__version__", "g_factor"}
    assert all(getattr(hmimpi, name) for name in hmimpi.__all__)


def test_zeeman_sublevels():
    state = g_factor("H2+", 3, 1)
    assert state.g(0) == pytest.approx(state.g_s - 2 * state.g_t / math.sqrt(10), abs=1e-15)
    for state in (g_factor("T2+", 5, 7), g_factor("T2+", 5, 0)):
        sublevels = [state.g(M) for M in range(-state.N, state.N + 1)]
        assert sublevels == sublevels[::-1]
        assert sum(sublevels) / len(sublevels) == pytest.approx(state.g(), abs=2e-15)


def test_json_without_any_numerical_library():
    patch = BLOCKED.format(["mpi4py", "petsc4py", "numpy", "scipy", "h5py", "matplotlib"])
    answer = json.loads(
        run("lookup", "hd+", "--v=0", "--N", 1, "--M", -1, "--field=4.02", "--json", patch=patch).stdout
    )
    assert answer["g_s"] == pytest.approx(2.00227856983, abs=1e-11)
    assert 0.9e-10 < answer["g_s_unc"] < 1.1e-10
    assert answer["g_t"] == pytest.approx(-1.06866e-6, abs=1e-11)
    assert 0 < answer["g_t_unc"] < 1.1e-11
    assert answer["g"] == pytest.approx(answer["g_s"] + answer["g_t"] / math.sqrt(10), abs=1e-15)
    assert answer["larmor_hz"] == pytest.approx(answer["g"] * 1.39962449361e10 * 4.02, rel=1e-15)
    assert answer["larmor_hz_unc"] > 0.42e-9 / 1.4 * answer["larmor_hz"], "CODATA gives 1.399 624 493 61(42)"
    assert "hyperfine" in answer["note"]


def test_own_results_are_read_without_mpi(small, tmp_path):
    run("post", small.file, "-o", tmp_path, "--no-figures", patch=NO_MPI)
    for source in (small.file, tmp_path / "states.json"):
        answer = json.loads(run("lookup", "HD+", "--v", 1, "--N", 1, "--from", source, "--json", patch=NO_MPI).stdout)
        assert answer["g_s"] == small.states[1, 1]["g_s"] != g_factor("HD+", 1, 1).g_s
    with pytest.raises(InputError, match="holds 'HD\\+', not 'D2\\+'"):
        g_factor("D2+", 0, 0, source=small.file)


def test_a_reader_that_stops_early_causes_no_error():
    assert run_line(["bash", "-c", f"'{sys.executable}' -m hmimpi.lookup HD+ --v 0 --N 0 | true"]).stderr == ""


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("HD+ --v 0 --N 1 --M 2", "M = 2 is impossible for N = 1"),
        ("HD+ --v -1 --N 0", "--v"),
        ("HD+ --v 0.5 --N 0", "--v"),
        ("H2+ --v 25 --N 0", "does not exist"),
        ("H2+ --v 19 --N 0", "dissociation"),
        ("H2+ --v 0 --N 21", "a scan can compute it"),
        ("HeH+ --v 0 --N 0", "H2+, HD+"),
        ("HD+ --v 0 --N 0 --field -1", "--field"),
        ("HD+ --v 0 --N 0 --from missing.json", "cannot read"),
    ],
)
def test_impossible_questions_get_a_clear_error(line, words):
    result = run("lookup", *line.split(), status=2)
    assert words in result.stderr
    assert result.stdout == ""


def test_the_api_refuses_impossible_arguments():
    for v, N in ((-1, 0), (0, 1.5), (True, 0), ("0", 0)):
        with pytest.raises(InputError):
            g_factor("HD+", v, N)
    with pytest.raises(LevelUnavailable):
        g_factor("HD+", 30, 0)
    with pytest.raises(InputError):
        g_factor("HD+", 0, 0).larmor_hz(math.nan)


def lookup(flags):
    return run("lookup", *flags.split(), patch=BLOCKED.format(["numpy"]))


def test_many_levels_as_json_csv_and_text():
    flags = "hd -v 0-1,3 -N 0,2 -M -1..1 --field 4.02T"
    found = json.loads(lookup(f"{flags} --json").stdout)
    assert [(each["N"], each["v"], each["M"]) for each in found] == [
        *((0, v, 0) for v in (0, 1, 3)),
        *((2, v, M) for v in (0, 1, 3) for M in (-1, 0, 1)),
    ]
    assert found[-1] == json.loads(lookup("HD+ --v 3 --N 2 --M 1 --field 4.02 --json").stdout)
    assert found == g_table("HD+", [0, 1, 3], (0, 2), range(-1, 2), field=4.02)
    table = list(csv.DictReader(lookup(f"{flags} --csv").stdout.splitlines()))
    assert list(table[0]) == list(found[0])
    assert [float(row["g"]) for row in table] == [each["g"] for each in found]
    assert [line.split()[:2] for line in lookup(flags).stdout.splitlines()[3:15:4]] == [[v, "0"] for v in "013"]


def test_all_and_the_lowest_levels():
    assert len(json.loads(lookup("H2+ -v all -N 0 --json").stdout)) == 18
    assert len(json.loads(lookup("H2+ -v 0 -N 3 -M all --json").stdout)) == 7
    printed = lookup("HD+").stdout
    assert "2.002 278 540 70(10)" in printed
    assert len(re.findall(r"^\d  \d  ", printed, re.MULTILINE)) == 9
    assert all(isinstance(value, str | int | float | None) for record in g_table("T2+") for value in record.values())


def test_levels_without_a_value_are_named_beside_the_others():
    result = lookup("H2+ -v 16-20 -N 0 --json")
    assert len(json.loads(result.stdout)) == 2
    assert "(18, 0) (19, 0): within" in result.stderr
    assert "(20, 0): does not exist" in result.stderr


def test_with_own_results_the_name_is_optional(small):
    assert len(json.loads(run("lookup", "--from", small.file, "--json").stdout)) == len(g_table(source=small.file)) == 4
    assert "name an ION" in run("lookup", "-v", 0, status=2).stderr
