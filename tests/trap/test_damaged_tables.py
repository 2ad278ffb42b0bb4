"""A table with one ordinary fault gives the clean table's numbers, a refusal, or a warning about that fault."""

import random
import re
from collections import Counter

import openpyxl
import pytest
from support import slow, write

from hmimpi import InputError
from hmimpi.trap.table import read_table

DELIMITERS = [",", ", ", ";", "\t", "\t\t", "|", " ", "aligned"]
HEADINGS = {"frequency": "frequency/kHz", "unc": "frequency_unc/Hz", "field": "field", "field_unc": "field_unc/mT"}
NOTES = ["", "", "quiet", "lock lost", "2nd try", "ok"]


class Dialect:
    """One laboratory's way to write a table."""

    def __init__(self, rng, delimiter):
        self.rng, self.delimiter = rng, delimiter
        self.columns = ["frequency", "unc", "field", *rng.sample(["field_unc", "run", "shots"], rng.randrange(4))]
        rng.shuffle(self.columns)
        self.columns += ["note"] * rng.randrange(2)
        self.has_commas = "," not in delimiter and rng.random() < 0.3
        self.header = rng.choice(["plain", "plain", "comment", "units"])
        self.quotes = delimiter in (",", ";", "\t") and rng.random() < 0.25
        self.trims = rng.random() < 0.5  # whether a row ends at its last cell that is filled

    def rows(self, count):
        rng, first = self.rng, self.rng.choice([1, 17, 400])
        return [
            {
                "frequency": f"{rng.uniform(112e6, 114e6):.4f}",
                "unc": str(rng.randint(12, 40)),
                "field": f"{rng.gauss(4.02, 1e-6):.12f}",
                "field_unc": f"{rng.uniform(1e-5, 2e-5):.7f}",
                "run": str(first + number),
                "shots": str(rng.randint(10, 500)),
                "note": rng.choice(NOTES),
            }
            for number in range(count)
        ]

    def cells(self, row):
        return [row[name].replace(".", "," if self.has_commas else ".") for name in self.columns]

    def line(self, cells):
        if self.delimiter == "aligned":
            return "".join(cell.rjust(20) for cell in cells)
        while self.trims and not cells[-1]:
            cells = cells[:-1]
        return self.delimiter.join(f'"{cell}"' if self.quotes else cell for cell in cells)

    def head(self):
        names = [HEADINGS.get(name, name) for name in self.columns]
        if self.header == "units":
            words, _, units = zip(*(name.partition("/") for name in names), strict=True)
            return [self.line(list(words)), self.line([unit or "-" for unit in units])]
        return [("# " if self.header == "comment" and not self.quotes else "") + self.line(names)]


def spoilt_cells(rng, dialect, rows, fault):
    """The cells of a table with one fault, and the index of its row."""
    table, at = [dialect.cells(row) for row in rows], rng.randrange(len(rows))
    cells, place = table[at], rng.randrange(len(dialect.columns))
    if fault == "blank":
        cells[place] = ""
    elif fault == "added":
        cells.insert(place + rng.randrange(2), rng.choice(["", "x", "7", "25", "4.02", "no lock"]))
    elif fault == "split":
        cut = rng.randint(1, max(len(cells[place]) - 1, 1))
        cells[place : place + 1] = cells[place][:cut], cells[place][cut:]
    elif fault in ("#REF!", "=A1"):
        cells[place:] = [fault] * len(cells[place:])
    return table, at


def damaged(rng, dialect, rows, fault):
    """The lines of a table with one fault, and the numbers of those that it may lie in."""
    table, at = spoilt_cells(rng, dialect, rows, fault)
    head, places = dialect.head(), [at]
    lines = [dialect.line(each) for each in table]
    if fault == "quote":
        for index in (places := rng.sample(range(len(lines)), rng.choice([1, 1, 2]))):
            cut = rng.choice([0, len(lines[index]), rng.randrange(len(lines[index]))])
            lines[index] = f'{lines[index][:cut]}"{lines[index][cut:]}'
    if fault == "joined":
        if rng.random() < 0.6:
            dialect.columns = rng.sample(dialect.columns, len(dialect.columns))
        second = [*rng.choice([[], ["Run 2"], ["# Tuesday"]]), *dialect.head()]
        second += [dialect.line(dialect.cells(row)) for row in rows[at:]]
        second[0] = rng.choice(["", "\ufeff"]) + second[0]
        lines = [*lines[:at], *second]
        if at and rng.random() < 0.2:  # the first file had no last newline
            lines[at - 1 : at + 1] = [lines[at - 1] + lines[at]]
        places = range(at - 1, at + 3)
    return head + lines, [len(head) + place + 1 for place in places]


def outcome(file, faulty_rows=()):
    """The numbers, unless the table is refused, or a warning names a row of the fault."""
    try:
        measured = read_table(file, None, False, needs_uncertainty=True)
    except InputError as error:
        assert file.name in str(error)
        return "refused"
    named = re.findall(r"\d+", " ".join(re.findall(r"\brow [\d, ]+", " ".join(measured.warnings))))
    assert faulty_rows or not measured.warnings
    if set(map(int, named)) & set(faulty_rows):
        return "warned"
    return [each.tolist() for each in (measured.values, measured.value_uncs, measured.settings, measured.setting_uncs)]


def as_text(folder, lines):
    (folder / "a.csv").write_text("\n".join(lines), encoding="utf-8")
    return folder / "a.csv"


def as_workbook(folder, dialect, table):
    book = openpyxl.Workbook()
    book.active.append([HEADINGS.get(name, name) for name in dialect.columns])
    for cells in table:
        book.active.append([float(cell) if re.fullmatch(r"\d+\.?\d*|\.\d+", cell) else cell or None for cell in cells])
    book.save(folder / "a.xlsx")
    return folder / "a.xlsx"


@pytest.mark.parametrize("count", [4, *slow(60)])
@pytest.mark.parametrize("fault", ["blank", "added", "split", "#REF!", "=A1"])
def test_no_other_number_from_a_workbook_in_silence(tmp_path, fault, count):
    rng, results = random.Random(fault), []
    for _ in range(count):
        dialect = Dialect(rng, ",")
        rows = dialect.rows(rng.randint(4, 9))
        clean = outcome(as_text(tmp_path, damaged(rng, dialect, rows, None)[0]))
        table, at = spoilt_cells(rng, dialect, rows, fault)
        results.append(outcome(as_workbook(tmp_path, dialect, table), [at + 2]))
        assert results[-1] in (clean, "refused", "warned"), (dialect.columns, table[at])
    assert "refused" in results or "warned" in results


@pytest.mark.parametrize("delimiter", DELIMITERS)
@pytest.mark.parametrize("fault", ["blank", "added", "split", "joined", "quote"])
def test_no_other_number_in_silence(tmp_path, delimiter, fault):
    rng, seen = random.Random(f"{delimiter}{fault}"), Counter()
    for _ in range(60):
        dialect = Dialect(rng, delimiter)
        rows = dialect.rows(rng.randint(4, 9))
        clean = outcome(as_text(tmp_path, lines := damaged(rng, dialect, rows, None)[0]))
        assert not isinstance(clean, str), (clean, lines)
        assert clean[0] == pytest.approx([1e3 * float(row["frequency"]) for row in rows], rel=1e-15)
        assert clean[1:3] == [[float(row[name]) for row in rows] for name in ("unc", "field")]
        lines, faulty_rows = damaged(rng, dialect, rows, fault)
        result = outcome(as_text(tmp_path, lines), faulty_rows)
        assert result in (clean, "refused", "warned"), "\n".join(lines)
        seen["read" if result == clean else result] += 1
    assert seen["read"] > 20 if fault == "joined" else seen["refused"] > 5


@pytest.mark.parametrize("gap", [",", " "])
@pytest.mark.parametrize("words", ["new cyclotron frequency", "frequency", "frequency ratio checked"])
def test_a_comment_that_speaks_of_a_frequency_is_no_header(gap, words, tmp_path):
    rows = ["# frequency,frequency_unc,field", "112055015560,20,4.02", f"# {words}", "112197390108,20,4.02"]
    table = write(tmp_path, "\n".join([*rows, "# frequency, field"]).replace(",", gap), "a.txt")
    assert read_table(table, None, False, True).values.tolist() == [112055015560, 112197390108]


@pytest.mark.parametrize(
    ("above", "heading"), [("", "field_accuracy"), ("", "dfield"), ("", ""), ("# all errors are 2 sigma", "run")]
)
def test_an_uncertainty_that_is_passed_over_gets_a_warning(above, heading, tmp_path):
    table = write(tmp_path, f"{above}\nfrequency,frequency_unc,field,{heading}\n112055015560,20,4.02,2e-7", "a.csv")
    assert "looks like an uncertainty" in read_table(table, None, False, True).warnings[0]


@pytest.mark.parametrize(("last", "expected"), [("25,12", "warned"), ("12,check this", list)])
def test_a_row_that_runs_on_under_a_padded_header(tmp_path, last, expected):
    rows = [f"4.02,{112413193.117 + n:.3f},{end}" for n, end in enumerate(["20,", last, "30,", "15,"])]
    found = outcome(as_text(tmp_path, ["field/T,frequency/kHz,frequency_unc/Hz,", *rows]), [3])
    assert expected in (found, type(found))
