"""Tables as people save them give the same measurements. What is ambiguous is refused, with the row and the cause."""

import re

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st
from published import DATA
from support import run, write

from hmimpi import InputError
from hmimpi.trap.table import read_table

HEAD, BODY = "frequency / kHz,frequency_unc / Hz,field / T\n", "112055015.58,20,4.02\n113264981.34,25.5,4.0200001\n"
CLEAN, EXPECTED = HEAD + BODY, [[112055015580, 113264981340], [20, 25.5], [4.02, 4.0200001], [0, 0]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


def read(folder, content, setting=None):
    (folder / "a.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(folder / "a.csv", setting, False, needs_uncertainty=True)


def numbers(measured):
    return [each.tolist() for each in (measured.values, measured.value_uncs, measured.settings, measured.setting_uncs)]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.replace(",", delimiter) for delimiter in (",", ", ", ";", "\t", "\t\t", " ", "    ", "|")),
        *(GERMAN.replace(";", delimiter) for delimiter in (";", "\t", " ")),
        *(f"Größe µ\r\n{CLEAN}".encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252", "cp850")),
        "Measured frequency\n# frequency, field, in a drifting trap\n\n"
        + HEAD
        + "\n,,\n# a remark\n"
        + BODY
        + ",,\n\n",
        "# " + CLEAN.replace(",", " "),
        "sep=;\n" + GERMAN,
        "".join('"' + line.replace(";", '","') + '"\n' for line in GERMAN.splitlines()),
        CLEAN.upper(),
        "Frequency / K Hz,Frequency Unc / Hz,field\n#### Monday\n#1,2,3\n" + BODY,
        CLEAN.lower(),
        CLEAN.replace("\n", ",\n"),
        HEAD + BODY.replace("\n", "\n" + HEAD, 1),
        "Frequency (kHz),frequency_unc_hz,FIELD [T]\n" + BODY,
        "frequency_khz,Frequency Uncertainty (Hz),field\n" + BODY,
        "frequency,frequency_unc,field\nkHz,Hz,T\n" + BODY,
        "field_mt;note;frequency_unc;frequency_ghz\n4020;a, b;2e-8;112.05501558\n4020.0001;;2.55E-08;113.26498134",
        "frequency / kHz,field\n112055015.58(2),4.02T\n113264981.3400(255),40.200001 kG",
        "frequency field note\n112.05501558 GHz 4.02 T first try\n113264981340 4.0200001".replace(
            " GHz", "(2) GHz"
        ).replace("340 ", "340 ± 25.5 "),
        '"Frequency\n(kHz)","Frequency\nerror (Hz)","Field\n(T)"\n' + BODY,
        "frequency,frequency,field\n(kHz),uncertainty (Hz),\n" + BODY,
        "frequency,frequency,field\n,error,\nkHz,Hz,T\nof the flip,one sigma,from the probe\n" + BODY,
        "kHz,Hz,T\nfrequency,frequency_unc,field\n" + BODY,
        "frequency,field\n(112055015.58 ± 0.02) kHz,4.02\n(1.1326498134+/-0.000000000255)e11,4.0200001",
        "field frequency\n4.02 (112055015.58 ± 0.02) kHz\n4.0200001 (113264981340 +- 25.5) Hz",
        f"Run 1 of 2024\n{HEAD}112055015.58,20,4.02\nRun 2 of 2024\n"
        "field/mT;frequency(Hz);frequency_err\n4020,0001;113264981340;25,5",
        "frequency,frequency_unc,field\nkHz,Hz,T\n" + BODY.replace("\n", "\nfrequency,frequency_unc,field\n", 1),
        'frequency/kHz,frequency_unc/Hz,field,note\n112055015.58,20,4.02,"\n113264981.34,25.5,4.0200001,"',
        "frequency;frequency_unc;field\n112.055.015.580;20;4,02\n113 264 981 340,0;25,5;4,0200001",
        'frequency,frequency_unc,field\n"112,055,015,580",20,4.020\n="113264981340",25.5,\'4.0200001',
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    measured = read(tmp_path, content)
    assert numbers(measured) == EXPECTED
    assert all("the field of row" in each for each in measured.warnings)


def test_columns_from_a_program(tmp_path):
    columns = dict(zip(("Frequency", "frequency_unc", "field"), EXPECTED, strict=False)) | {"note": [None, "x"]}
    frame = pandas.DataFrame(columns)
    for table in (columns, frame, frame.to_dict("records"), frame.to_records(), frame.astype(str)):
        measured = read_table(table, None, False, needs_uncertainty=True)
        assert numbers(measured) == EXPECTED
        assert "'note'" in measured.remarks[0]
    for table in (
        frame.assign(field=[4, np.nan]),
        columns | {"field": [4.02]},
        {"frequency": np.ones((2, 2))},
        7,
        [],
        {},
    ):
        with pytest.raises(InputError):
            read_table(table, None, False, needs_uncertainty=True)


def test_other_columns_are_named_once_and_rows_keep_their_line_numbers(tmp_path):
    measured = read(tmp_path, 'Title\nnote,frequency,frequency_offset,note\n"two\nlines",1(1),2,b\n\nc,3(1),4,d', 4.0)
    assert measured.remarks == ("columns passed over: 'note', 'frequency_offset'",)
    assert measured.rows.tolist() == [3, 6]


def test_comments_under_the_header_neither_replace_it_nor_hide_a_row_or_a_unit(tmp_path):
    measured = read(tmp_path, "frequency,frequency_err\n# frequency and field, on Monday\n# kHz,Hz\n1,2\n#3,4", 4.0)
    assert (measured.values.tolist(), measured.value_uncs.tolist()) == ([1000], [2])
    assert measured.remarks == ("rows that are commented out: 5",)


def test_columns_are_read_whole_and_with_their_digits():
    columns = {"frequency": {7: 1e11, 8: 2e11}, "frequency_unc": np.float32(20), "field": iter([4, 5])}
    measured = read_table(columns, None, False, needs_uncertainty=True)
    assert (measured.values.tolist(), measured.value_uncs.tolist()) == ([1e11, 2e11], [20, 20])
    for field, words in ((iter([4]), "has 1 values"), (np.full(2, 4.02, np.float32), "too few digits")):
        with pytest.raises(InputError, match=words):
            read_table(columns | {"field": field}, None, False, needs_uncertainty=True)


BAD = [
    (CLEAN + "# " + HEAD.replace("/ Hz", "/ kHz") + BODY, "row 4: it is another header"),
    ("frequency / kHz,field\n112055015.558 ± 20 Hz,4", "row 2: Hz may be the unit of its frequency or of the unc"),
    (CLEAN.replace("25.5", "2e-8"), "row 3: its frequency_unc is below the frequency's own rounding"),
    *((HEAD + f"{cell},20,4.02\n" + BODY, f"row 2: the frequency '{cell}'") for cell in ("#VALUE!", "#N/A", "####")),
    (
        CLEAN.replace(".", ","),
        "row 2: it has 5 cells, and the header has 3, so it is not clear which is which. Decimal",
    ),
    (CLEAN.replace("25.5", "about 25"), "row 3: the frequency_unc 'about 25' is not a number"),
    (CLEAN.replace("25.5", ""), "row 3: it has no frequency_unc"),
    (CLEAN.replace("25.5", "0"), "row 3: a fit needs its uncertainty"),
    (CLEAN.replace("25.5", "-25"), "row 3: the uncertainty of its frequency"),
    (CLEAN.replace(".58", ".58(2)"), "row 2: its frequency has two uncertainties"),
    (CLEAN.replace("4.02\n", "402\n"), "row 2: the field '402' must be above 0 and at most 50 T"),
    (CLEAN.replace("4.02\n", "4.02 kHz\n"), "row 2: 'kHz' is no unit of a field"),
    (CLEAN.replace("4.02\n", "1e999\n"), "row 2: the field"),
    (CLEAN.replace("/ T", "/ MG"), "may be milligauss in capitals"),
    (CLEAN.replace("/ Hz", "/ mhz"), "may be mHz or MHz"),
    (CLEAN.replace(" / Hz", "").replace(".58", ".58 Hz"), "may be in Hz or in kHz"),
    (GERMAN.replace("25,5", "1.250"), "row 3: the frequency_unc '1.250' may be 1250 or 1.250"),
    ("frequency;frequency_unc;field\n112055015580;1,250;4", "may be 1250 or 1.250"),
    (CLEAN.replace(",", " ").replace(" 20 ", " "), "row 2: it has 2 cells"),
    (CLEAN.replace("20,", '"20,', 1), "row 2: the frequency_unc '\"20' has a quotation mark that is not closed"),
    (CLEAN + "mean,22,4.02", "row 4: the frequency 'mean' is not a number"),
    (CLEAN.replace("field / T", "ratio"), "has both frequency and ratio"),
    (CLEAN.replace("field / T", "Frequency"), "two columns for frequency"),
    (CLEAN.replace("field / T", "field_unc"), "a column field_unc, but none for field"),
    (CLEAN.replace("field / T", "B"), "has no column field or cyclotron"),
    (BODY, "no header that names a column frequency or ratio"),
    (HEAD, "no rows"),
    (
        "frequency field frequency_unc run\n1e11 4 20 1\n1e11 4 3",
        "row 3: it has 3 cells, and the header has 4, so it is",
    ),
    (HEAD + "kHz,%,T\n" + BODY, "row 2: '%' is no unit of frequency_unc"),
    (HEAD + "MHz,Hz,T\n" + BODY, "row 2: frequency is in MHz here, and in kHz in its heading"),
    (CLEAN + "# kHz,kHz,T\n" + BODY, "row 4: it gives other units"),
    (CLEAN + "frequency,field\n1(1),4", "row 5: its header names frequency, field, and the first one"),
    ("v,N,frequency,field\n0,0,1(1),4\n,,1(1),4\n0,1,1(1),4", "row 3: it lacks its v or its N"),
    ("frequency,frequency_sys,field\n1(1),2,4\n1(1),,4", "row 3: it has no frequency_sys"),
    ("", "no header"),
    (b"PK\x03\x04...", "cannot be read as a workbook"),
    ("frequency,field\n" + "1,1\n" * 500_001, "more than 500,000 rows"),
]


@pytest.mark.parametrize(("content", "words"), BAD, ids=[words for _, words in BAD])
def test_what_is_ambiguous_or_wrong_names_the_row_and_the_cause(tmp_path, content, words):
    with pytest.raises(InputError) as error:
        read(tmp_path, content)
    assert words in str(error.value)
    assert "a.csv" in str(error.value)


def test_a_table_with_its_own_field_takes_no_other(tmp_path):
    with pytest.raises(InputError, match="has its own column field"):
        read(tmp_path, CLEAN, 4.02)


@given(st.integers(0, len(CLEAN)), st.text("0159.,;()eE-+±' \t\n\"#\0kHzT", max_size=6))
def test_a_damaged_table_is_read_or_refused(tmp_path_factory, place, damage):
    try:
        measured = read(tmp_path_factory.getbasetemp(), CLEAN[:place] + damage + CLEAN[place:])
    except InputError as error:
        assert "a.csv" in str(error)
    else:
        assert np.isfinite(numbers(measured)).all()


TABLES = DATA / "tables"


def read_file(name, **options):
    return read_table(TABLES / name, None, False, needs_uncertainty=True, **options)


@pytest.mark.parametrize(
    "name", ["joined_marks.csv", "second_header.txt", "shared_exponent.csv", "three_header_rows.dat"]
)
def test_ordinary_files_give_the_clean_one(name):
    assert numbers(read_file(name)) == numbers(read_file("clean.csv"))
    assert not read_file(name).warnings


def test_ditto_marks_swallow_no_row_and_units_above_the_header_count():
    assert read_file("ditto.tsv").rows.tolist() == [2, 3, 4, 5, 6]
    assert read_file("units_above.lvm").setting_uncs.tolist() == [0.002] * 3
    assert not read_file("units_above.lvm").warnings


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("blank_cell.tsv", "row 4: it has no frequency_unc"),
        ("blank_cell.txt", "row 4: it has no frequency_unc; fill that in"),
        ("freq.csv", "no header that names a column frequency or ratio.* --columns"),
    ],
)
def test_a_refusal_has_the_row_the_cause_and_the_remedy(name, words):
    with pytest.raises(InputError, match=words):
        read_file(name)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("other_name.csv", "'sigma_cyclotron' looks like an uncertainty"),
        ("units_above.ecsv", "mHz in row 7 looks like a unit"),
        ("pasted_twice.csv", "row 9 repeats row 2"),
        ("mean_row.csv", "row 6 looks like a mean"),
        ("ten_digits.csv", "the frequency of row 2, 3, 4, 5, 6, 7 has fewer digits"),
        ("six_digits.csv", "the frequency of row 2, 3, 4, 5, 6, 7 has fewer digits"),
    ],
)
def test_what_may_be_wrong_gets_a_warning(name, words):
    assert words in read_file(name).warnings[0]


CLEAN_SIX, REPEATS = ((TABLES / name).read_text() for name in ("clean.csv", "repeats.csv"))
UNLABELLED_MEAN = re.sub(r"(?m)^\w+,", "", (TABLES / "mean_row.csv").read_text())


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (CLEAN_SIX, None),
        (REPEATS, None),  # of which many rows agree by chance
        ((TABLES / "two_readings.csv").read_text(), None),
        (f"Status of the trap at 4 T and 112 GHz\n# errors are one sigma\n{CLEAN_SIX}", None),
        ("frequency,frequency_unc,field,date,signal,state,system\n112055015581,20,4,2024-05-01,3,up,A", None),
        ("frequency,frequency_unc,field\n112055015580,20,4\n112055015560,20,5\n112055015510,20,4.5", None),
        ((TABLES / "blank_cell.txt").read_text().replace("       3", "20"), None),
        (REPEATS + REPEATS, "row 303 repeats row 2"),
        (CLEAN_SIX + CLEAN_SIX.splitlines()[3], "row 8 repeats row 4"),
        (UNLABELLED_MEAN, "row 6 looks like a mean"),
        (UNLABELLED_MEAN.replace(".190", ".185"), None),
        (CLEAN_SIX.replace("112980421.555", "112980421"), None),  # a spreadsheet drops .000 once in a thousand rows
        (CLEAN_SIX.replace("112980421.555", "1.1298E+08"), "the frequency of row 4 has fewer digits"),
        (re.sub(r"(20.4316|20.4315)(\d)\d+", r"\1\2", CLEAN_SIX), "the cyclotron of row 2, 3"),
        ("112339585.579,20,20.431600337\n" + CLEAN_SIX, "row 1 looks like a measurement"),
        ("# errors in ppb\nfrequency,frequency_unc,field\n112055015581,2,4", "ppb in row 1 looks like a unit"),
        ("frequency,frequency_unc,unit,field\n112055015581,2,kHz,4", "kHz in column 3 looks like a unit"),
        ("frequency,frequency_unc,field,N\n112055015581,20,4,3", "a level needs both v and N"),
        (CLEAN_SIX.replace("\n112197", "\n# f,c,err\n112197"), "row 5 looks like another header"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_warnings_come_where_they_should_and_nowhere_else(tmp_path, content, words):
    warnings = read(tmp_path, content).warnings
    assert words in warnings[0] if words else not warnings


def test_columns_names_any_layout(tmp_path):
    names, clean = "frequency/kHz,frequency_unc/Hz,cyclotron/MHz", numbers(read_file("clean.csv"))
    for name in ("freq.csv", "joined_marks.csv", "three_header_rows.dat"):
        assert numbers(read_file(name, columns=names)) == clean
        assert not read_file(name, columns=names).warnings
    bare = write(tmp_path, "".join(f"7 {line}\n".replace(",", " ") for line in CLEAN_SIX.splitlines()[1:]))
    for table in (bare, np.loadtxt(bare), pandas.DataFrame(np.loadtxt(bare))):
        assert numbers(read_table(table, None, False, True, columns=["-", *names.split(",")])) == clean
    assert "Hz in row 1 looks like" in read_file("freq.csv", columns=names.replace("/Hz", "")).warnings[0]
    for name, columns, words in (
        ("second_header.txt", "frequency/kHz,cyclotron/MHz,frequency_unc/Hz,-", "row 5: it is another header"),
        ("clean.csv", "frequency,field", "no row of 2 cells"),
        ("clean.csv", "frequency,eror,field", "'eror' is no name of a column"),
        ("clean.csv", "-,-,field", "must name a frequency"),
    ):
        with pytest.raises(InputError, match=words):
            read_file(name, columns=columns)


def test_the_command_reads_standard_input_and_a_first_column_that_is_passed_over():
    flags = ["--columns", "-,frequency/kHz,frequency_unc/Hz,cyclotron/MHz", "-v", 0, "-N", 0]
    with (TABLES / "mean_row.csv").open() as table:
        result = run("fit", "HD+", "-", *flags, stdin=table)
    assert "fit of 5 lines" in result.stdout
    assert "warning: row 6 looks like a mean" in result.stderr


def test_wavenumbers_are_read_and_an_unknown_unit_is_named(tmp_path):
    clean, measured = (read_table(TABLES / name, None, False, True) for name in ("clean.csv", "wavenumbers.csv"))
    assert measured.values == pytest.approx(clean.values, abs=0.01)
    assert measured.value_uncs == pytest.approx(clean.value_uncs, rel=1e-4)
    (tmp_path / "a.csv").write_text((TABLES / "wavenumbers.csv").read_text().replace("cm-1", "rad/s"))
    with pytest.raises(InputError, match="'rad/s' is no unit of a frequency"):
        read_table(tmp_path / "a.csv", None, False, True)


def test_one_column_of_the_level_serves_with_the_other_flag_and_a_small_capital_v_with_n():
    def levels(table, **given):
        return read_table(table, None, False, True, **given).named_levels

    assert levels(TABLES / "only_N.csv", v=3) == [(3, 1)]
    assert levels(TABLES / "only_N.csv") == levels(TABLES / "only_N.csv", v=0, N=0) == []
    assert levels(TABLES / "capitals.csv") == [(0, 0), (0, 1), (0, 2)]
    row = {"frequency": 113e9, "frequency_unc": 20, "field": 4}
    assert levels([row | {"v": 2}], N=1) == [(2, 1)]
    assert levels([row | {"N": index} for index in range(3)], v=0, N=0) == []  # a running number
    assert levels([row | {"V": 120, "N": 1}]) == levels([row | {"V": 2}], N=1) == []
