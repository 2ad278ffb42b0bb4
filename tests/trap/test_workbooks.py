"""Workbooks keep the digits that a CSV export drops. They are read as their owner sees them."""

import datetime
import zipfile

import openpyxl
import pytest
from published import DATA

from hmimpi import InputError
from hmimpi.trap.table import read_table

TABLES = DATA / "tables"  # those workbooks were written by another library than reads them
HEAD = ["date", "Frequency\n(kHz)", "frequency_unc / kHz", "cyclotron / MHz"]
ROWS = [[datetime.date(2024, 5, 1), 113122790.21, 1.125, 20.431600971], [None, 112055019.153, 0.02, 20.431600941]]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        for cell in sheet["B"]:
            cell.number_format = "0.00E+00"
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


def read(file, **options):
    return read_table(file, None, False, needs_uncertainty=True, **options)


def test_the_only_sheet_with_a_table_is_read_with_all_its_digits(tmp_path):
    measured = read(workbook(tmp_path, notes=[["frequency"], ["to do"]], lines=[["Run 7"], [], HEAD, *ROWS], empty=[]))
    assert measured.values.tolist() == [113122790210, 112055019153]
    assert measured.value_uncs.tolist() == [1125, 20]
    assert measured.settings.tolist() == [20431600.971, 20431600.941]
    assert measured.rows.tolist() == [4, 5]


def test_an_opendocument_sheet(tmp_path):
    def row(cells, cell):
        return f"<table:table-row>{''.join(map(cell.format, cells))}</table:table-row>"

    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="{}"><text:p>1E+11</text:p></table:table-cell>'
    rows = row(["frequency", "frequency_unc", "field"], text) + row([113122790210.5, 20, 4.02], number)
    content = f'<office:spreadsheet><table:table table:name="lines">{rows}</table:table></office:spreadsheet>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest:manifest/>")
        archive.writestr("content.xml", f"<office:document-content>{content}</office:document-content>")
    assert read(tmp_path / "a.ods").values.tolist() == [113122790210.5]


def test_of_several_tables_one_must_be_named(tmp_path):
    file = workbook(tmp_path, Monday=[HEAD, ROWS[0]], Tuesday=[HEAD, ROWS[1]], Friday=[HEAD, [1, "#VALUE!", 2, 20]])
    assert read(file, sheet_name="Tuesday").values.tolist() == [112055019153]
    for sheet, words in (
        (None, "in the sheets 'Monday', 'Tuesday', 'Friday'; choose with --sheet"),
        ("Sunday", "no sheet 'Sunday'; it has 'Monday'"),
        ("Friday", "a.xlsx, sheet 'Friday', row 2: it has no frequency: cell B2 shows the error #VALUE!"),
    ):
        with pytest.raises(InputError, match=words):
            read(file, sheet_name=sheet)
    with pytest.raises(InputError, match="no workbook"):
        read({"frequency": 1}, sheet_name="Monday")


def test_the_limits_hold_when_it_is_unpacked(tmp_path):
    file = workbook(tmp_path, lines=[HEAD, *ROWS])
    book = openpyxl.load_workbook(file)
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "stray.xlsx")
    assert read(tmp_path / "stray.xlsx").rows.tolist() == [2, 3]
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("padding.xml", bytes(65 * 2**20))
    with pytest.raises(InputError, match="larger than 64 MiB when it is unpacked"):
        read(file)


def test_another_archive_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("lines.csv", "frequency")
    with pytest.raises(InputError, match="a.zip cannot be read as a workbook"):
        read(tmp_path / "a.zip")


def numbers(measured):
    return [each.tolist() for each in (measured.values, measured.value_uncs, measured.settings)]


@pytest.mark.parametrize("name", ["merged", "stray_cell", "unit_in_format"])
def test_what_the_sheet_shows_is_the_clean_table(name):
    measured = read(TABLES / f"{name}.xlsx")
    assert numbers(measured) == numbers(read(TABLES / "clean.csv"))
    assert not measured.warnings


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("hidden_sheet", "no table in a visible sheet .* \\(hidden\\)"),
        ("errors", "row 3: .* cell A3 shows the error #REF!"),
        ("uncalculated", "cell D2 is a formula that was never calculated; open the file"),
    ],
)
def test_what_cannot_be_seen_or_has_no_value_is_refused(name, cause):
    with pytest.raises(InputError, match=cause):
        read(TABLES / f"{name}.xlsx")


def test_a_hidden_sheet_is_read_if_it_is_named():
    (hidden,) = (
        each.title for each in openpyxl.load_workbook(TABLES / "hidden_sheet.xlsx") if each.sheet_state == "hidden"
    )
    assert read(TABLES / "hidden_sheet.xlsx", sheet_name=hidden).values[0] == 113122790610


def changed(folder, change):
    book = openpyxl.load_workbook(workbook(folder, lines=[HEAD, *ROWS]))
    change(book.active)
    book.save(folder / "a.xlsx")
    return read(folder / "a.xlsx")


def test_what_is_hidden_or_filtered_is_named(tmp_path):
    def filtered(sheet):
        sheet.auto_filter.ref = "A1:D3"
        sheet.auto_filter.add_filter_column(2, ["0.02"])

    assert "row 8 is hidden" in read(TABLES / "hidden_row.xlsx").warnings[0]
    assert "has a filter" in changed(tmp_path, filtered).warnings[0]
    (warning,) = changed(tmp_path, lambda sheet: sheet.column_dimensions.group("C", "C", hidden=True)).warnings
    assert "the column frequency_unc is hidden" in warning
    assert not changed(tmp_path, lambda sheet: sheet.column_dimensions.group("A", "A", hidden=True)).warnings


@pytest.mark.parametrize(
    ("shown_as", "hertz"),
    [
        ("0.00\\ \\H\\z;[Red]-0.00", 1.125),
        ('0.0,," GHz"', 1125),
        ("#,##0.00_);(#,##0.00)", 1125),
        ('"±"0.0" ppb"', 127.26),
    ],
)
def test_a_format_may_give_a_unit_and_a_scale(tmp_path, shown_as, hertz):
    measured = changed(tmp_path, lambda sheet: setattr(sheet["C2"], "number_format", shown_as))
    assert measured.value_uncs[0] == pytest.approx(hertz, rel=1e-4)


def test_a_formula_without_any_value_is_refused(tmp_path):
    with pytest.raises(InputError, match="cell B2 is a formula that was never calculated"):
        read(workbook(tmp_path, lines=[HEAD, [None, "=1+1", 2, 20]], notes=[["to do"]]))
