"""Workbooks keep the digits that a CSV export drops. They are written here by another library than reads them."""

import datetime
import zipfile

import openpyxl
import pytest

from hmimpi import InputError
from hmimpi.trap.table import read_table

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
    assert measured.values.tolist() == [113122790210, 112055019153] and measured.value_uncs.tolist() == [1125, 20]
    assert measured.settings.tolist() == [20431600.971, 20431600.941] and measured.rows.tolist() == [4, 5]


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
        ("Friday", "a.xlsx, sheet 'Friday', row 2: it has no frequency"),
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
    with pytest.raises(InputError, match="a stray one far away"):
        read(tmp_path / "stray.xlsx")
    with zipfile.ZipFile(file, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("padding.xml", bytes(65 * 2**20))
    with pytest.raises(InputError, match="larger than 64 MiB when it is unpacked"):
        read(file)


def test_another_archive_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("lines.csv", "frequency")
    with pytest.raises(InputError, match="a.zip cannot be read as a workbook"):
        read(tmp_path / "a.zip")
