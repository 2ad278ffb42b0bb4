"""Bad input is refused with its cause; untidy input is read like clean input."""

import codecs
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import INPUTS, run, write

from hmimpi import InputError
from hmimpi.jobs.inputs.document import read_document
from hmimpi.jobs.inputs.schemas import SCAN, STUDY
from hmimpi.jobs.plans.scan_choices import plan_scan
from hmimpi.jobs.plans.study_plan import plan_study

CLEAN = '[ion]\nname = "HD+"\n[states]\nv_max = 10\nN_max = 4\n'


def plan(folder, content):
    (folder / "in.toml").write_bytes(content if isinstance(content, bytes) else content.encode())
    return plan_scan(read_document(folder / "in.toml", SCAN))


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + CLEAN.encode(),
        *(CLEAN.encode(encoding) for encoding in ("utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        ("# König, Düsseldorf\n" + CLEAN).encode("latin-1"),
        *(CLEAN.replace("HD+", name) for name in ("hd+", "HD^+", "HD^{+}", " HD⁺ ", "DH+")),
        CLEAN.replace("10", "10.0"),
        CLEAN + "# " + "a." * 1000,
        CLEAN.replace("10", '"10"') + '[constants]\ncodata = "2018"',
        CLEAN.replace("v_max = 10", f"v = {list(range(11))}"),
        CLEAN.replace("N_max = 4", "N = [4, 3, 2, 1, 0, 0]"),
        CLEAN + '[constants]\ncodata = 2018.0\nalpha_inverse = "137.0359990840"\n[fem]\nprecision = "Double"',
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    assert plan(tmp_path, content) == plan(tmp_path, CLEAN)


BAD = [
    (CLEAN.replace("v_max", "vmax"), "states.vmax is not a key; did you mean v_max?"),
    (CLEAN.replace("N_max", "n_max"), "did you mean N_max?"),
    (CLEAN.replace("[states]", "[state]"), "did you mean states?"),
    (CLEAN.replace("N_max", "J_max"), "states.J_max is not a key; did you mean N_max?"),
    (CLEAN.replace("N_max", "L_max"), "states.L_max is not a key; did you mean N_max?"),
    (CLEAN.replace("N_max", "L"), "did you mean N?"),
    (CLEAN + "cells = 4", "cells belongs under [fem]"),
    ("fem = 3\n" + CLEAN, "fem must be a table"),
    (CLEAN.replace("10", '"ten"'), "states.v_max must be a whole number from 0 to 200, not 'ten'"),
    (CLEAN.replace("10", "true"), "states.v_max"),
    (CLEAN.replace("10", "2.5"), "states.v_max"),
    (CLEAN.replace("10", "-1"), "states.v_max"),
    (CLEAN.replace("10", "1e999999"), "states.v_max"),
    (CLEAN.replace("10", "9" * 5000), "a number is too long"),
    (CLEAN.replace("10", "[" * 5000), "nested too deeply"),
    (CLEAN.replace("4", "201"), "states.N_max"),
    (CLEAN.replace("v_max = 10\n", ""), "states.v_max is missing"),
    (CLEAN + "N = [1]", "cannot both be given"),
    (CLEAN + "v = [1]", "states.v and states.v_max cannot both be given"),
    (CLEAN.replace("N_max = 4", "N = []"), "states.N must hold"),
    (CLEAN.replace("N_max = 4", "N = [80]"), "no level that can be computed"),
    (CLEAN.replace("HD+", "HX+"), "ion.name 'HX+' is not known"),
    (CLEAN.replace('"HD+"', "HD+"), "line 2"),
    (
        CLEAN.replace('name = "HD+"', "masses = [1.007, 2.014]"),
        "ion.masses must be a number from 100 to 50000 electron masses",
    ),
    (CLEAN.replace('name = "HD+"', "masses = [1836]"), "ion.masses must be a list of two"),
    (CLEAN.replace('name = "HD+"', "charges = [138, 1]"), "a point nucleus has no Dirac ground state"),
    (CLEAN.replace('name = "HD+"', "charges = [0, 0]"), "ion.charges"),
    (CLEAN.replace('"HD+"', '"HD+"\ncharges = [2, 1]'), "are not those of HD+"),
    (CLEAN.replace('"HD+"', '"Kö"\nmasses = [200, 200]').encode("latin-1"), "save the file as UTF-8"),
    (CLEAN.replace('"HD+"', '"HD+"\nspins = [0.5, 1]'), "ion.spins go with ion.masses"),
    (CLEAN.replace('name = "HD+"', "masses = [200, 300]\nspins = [0.5, 1]"), "ion.moments is missing"),
    (CLEAN.replace('name = "HD+"', "masses = [200, 300]\nspins = [0.3, 1]"), "a multiple of 1/2"),
    (CLEAN.replace('name = "HD+"', "masses = [200, 300]\nspins = [0, 1]\nmoments = [1, 1]"), "without spin"),
    (CLEAN + "[constants]\nnu_H = 1420.4", "from 1e6 to 1e11 Hz"),
    (CLEAN + '[self_energy]\ncompute = "no"', "true or false"),
    (CLEAN + "[fem]\nnu = 5", "fem.nu must be an even whole number"),
    (CLEAN + "[fem]\nd_max = nan", "fem.d_max"),
    (CLEAN + "[fem]\nd_max = inf", "fem.d_max"),
    (CLEAN + "[fem]\ncells = 100000", "fem.cells"),
    (CLEAN + "[fem]\norder = 99", "fem.order"),
    (CLEAN + '[fem]\nprecision = "quad"', "'double' or 'extended'"),
    (CLEAN + "[scan]\nR = [-2]", "scan.R"),
    (CLEAN + "[scan]\nR = [1, 2]", "at least 10 distances"),
    (CLEAN + "[scan]\nR = [1, 2]\npoints = 20", "excludes"),
    (CLEAN + "[scan]\nR_min = 9\nR_max = 2", "scan.R_max"),
    (CLEAN + "[three_body]\nR_min = 9\nR_max = 2", "[three_body] must reach"),
    (CLEAN + "[constants]\ncodata = 2020", "2018 or 2022"),
    ("", "missing"),
    ("a." * 100_000 + "b = 1", "more than 16 dotted parts"),
    ("[" + '"\\",".' * 40_000 + "b]", "dotted parts, the limit"),
    ("#" * 300_000, "larger than 256 KiB"),
]


@pytest.mark.parametrize(("content", "words"), BAD, ids=[words for _, words in BAD])
def test_bad_input_names_the_file_and_the_cause(tmp_path, content, words):
    with pytest.raises(InputError) as error:
        plan(tmp_path, content)
    assert words in str(error.value)
    assert "in.toml" in str(error.value)


@given(
    st.sampled_from([(table, key) for table, keys in SCAN.items() for key in keys]),
    st.sampled_from(
        ["nan", "-inf", "-0.0", "1e-400", "7", "[]", "[1, 1]", "[[1]]", '""', '"1/0"', '"snan"', "{}", "1979-05-27"]
    ),
)
def test_any_value_of_any_key_is_planned_or_refused(tmp_path_factory, place, value):
    tables = {"ion": {"name": '"HD+"'}, "states": {"v_max": "0", "N_max": "0"}}
    tables.setdefault(place[0], {})[place[1]] = value
    text = "".join(f"[{name}]\n" + "".join(f"{k} = {v}\n" for k, v in keys.items()) for name, keys in tables.items())
    try:
        assert plan(tmp_path_factory.getbasetemp(), text).distances
    except InputError as error:
        assert place[0] in str(error)


def test_a_list_of_vibrational_levels(tmp_path):
    result = plan(tmp_path, '[ion]\nname = "H2+"\n[states]\nv = [9, 2, 19, 30]\nN = 0')
    assert result.levels == ((0, 2), (0, 9))
    assert [(each.v_first, each.v_last) for each in result.omitted] == [(19, 19), (30, 30)]


def test_numbers_never_pass_through_a_float(tmp_path):
    digits = "137.03599908400000000000000001"
    result = plan(
        tmp_path, f'[ion]\ncharges = [9, 9]\n[scan]\nR = [0.1, "2/90"]\n[constants]\nalpha_inverse = {digits}'
    )
    assert result.ion.constants.alpha_inverse == Decimal(digits)
    assert result.distances[1] == Decimal("0.1")
    assert abs(45 * result.distances[0] - 1) < Decimal("1e-45")


@pytest.mark.parametrize("path", sorted(INPUTS.glob("*.toml")), ids=lambda path: path.stem)
def test_the_shipped_inputs_are_sound_and_are_the_examples(path):
    if path.stem.startswith("converge"):
        assert plan_study(read_document(path, STUDY)).grids
    else:
        assert plan_scan(read_document(path, SCAN)).distances
    assert run("example", path.stem).stdout == path.read_text()


def test_an_error_is_printed_once_rather_than_by_every_rank(tmp_path):
    path = write(tmp_path, CLEAN + "[fem]\nnu = 5")
    for arguments, words in (([path], "fem.nu"), ([path, "--overwite"], "did you mean --overwrite?")):
        result = run("scan", *arguments, ranks=3, cwd=tmp_path, status=2)
        assert result.stderr.count(words) == 1
        assert result.stdout == ""
    assert list(tmp_path.iterdir()) == [path]
    assert run("scan", "--help", ranks=3).stdout.count("usage:") == 1


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("point --R -2", "--R"),
        ("point --R nan", "--R"),
        ("lookup HD+ --v 0 --J 1", "did you mean --N?"),
        ("lines HD+ --v 0 -L 1 --field 4", "did you mean --N?"),
        ("lines HD+ --v 0 --N 1 --B 4", "did you mean --field?"),
        ("point --r 2", "did you mean --R?"),
        ("point --R 2 --nu 3", "even"),
        ("point --R 2 --cells 0", "--cells"),
        ("point --R 2 --charges 140 1", "point nucleus"),
        ("point --R 2 --charges -1 1", "--charges"),
        ("point --R 2 --precision quad", "--precision"),
        ("scan missing.toml", "cannot read missing.toml"),
        ("scan .", "cannot read"),
        ("scan x --group-size 0", "--group-size"),
        ("scan x --ranks 4", "--dry-run"),
        ("converge", "INPUT"),
        ("post missing.h5", "cannot read missing.h5"),
        ("example nothing", "hdplus"),
        ("__main__ scna", "did you mean scan?"),
    ],
)
def test_bad_flags(tmp_path, line, words):
    result = run(*line.split(), cwd=tmp_path, status=2)
    assert words in result.stderr
    assert result.stderr.count("\n") == 1


def test_a_repeated_flag_is_not_dropped_in_silence():
    result = run("lookup", "HD+", "--v", 0, "--N", 0, "--v", 1)
    assert "--v is given twice" in result.stderr
    assert result.stdout.startswith("HD+, v = 1, N = 0")
