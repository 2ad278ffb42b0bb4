"""Tables as people save them give the same measurements. What is ambiguous is refused, with the row and the cause."""

import numpy as np
import pandas
import pytest
from hypothesis import given
from hypothesis import strategies as st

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
        "frequency;frequency_unc;field\n112.055.015.580;20;4,02\n113 264 981 340,0;25,5;4,0200001",
        'frequency,frequency_unc,field\n"112,055,015,580",20,4.020\n="113264981340",25.5,\'4.0200001',
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    assert numbers(read(tmp_path, content)) == EXPECTED


def test_columns_from_a_program(tmp_path):
    columns = dict(zip(("Frequency", "frequency_unc", "field"), EXPECTED, strict=False)) | {"note": [None, "x"]}
    frame = pandas.DataFrame(columns)
    for table in (columns, frame, frame.to_dict("records"), frame.to_records(), frame.astype(str)):
        measured = read_table(table, None, False, needs_uncertainty=True)
        assert numbers(measured) == EXPECTED and "'note'" in measured.remarks[0]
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
    assert measured.remarks == ("columns passed over: 'note', 'frequency_offset'",) and measured.rows.tolist() == [3, 6]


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
    (CLEAN.replace(".", ","), "row 2: it has 5 cells, and the header has 3. Decimal commas need"),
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
    (CLEAN.replace("20,", '"20,', 1), "row 2: a quotation mark is not closed"),
    (CLEAN + "mean,22,4.02", "row 4: the frequency 'mean' is not a number"),
    (CLEAN.replace("field / T", "ratio"), "has both frequency and ratio"),
    (CLEAN.replace("field / T", "Frequency"), "two columns for frequency"),
    (CLEAN.replace("field / T", "field_unc"), "a column field_unc, but none for field"),
    (CLEAN.replace("field / T", "B"), "has no column field or cyclotron"),
    (BODY, "no header that names a column frequency or ratio"),
    (HEAD, "no rows"),
    ("", "no header"),
    (b"PK\x03\x04...", "save the table as CSV"),
    ("frequency,field\n" + "1,1\n" * 500_001, "more than 500,000 rows"),
]


@pytest.mark.parametrize(("content", "words"), BAD, ids=[words for _, words in BAD])
def test_what_is_ambiguous_or_wrong_names_the_row_and_the_cause(tmp_path, content, words):
    with pytest.raises(InputError) as error:
        read(tmp_path, content)
    assert words in str(error.value) and "a.csv" in str(error.value)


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
