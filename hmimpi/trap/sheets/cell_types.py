"""The typed cells that text, workbooks and DataFrames all fill a table with. Each is also the text that it shows."""

from decimal import Decimal
from typing import Self


class Number(str):
    """A cell that a workbook or a DataFrame stores as a number, so that it needs no parsing.

    Its format may show a `unit`.
    """

    unit: str

    def __new__(cls, value: float | Decimal, unit: str = "") -> Self:
        cell = super().__new__(cls, value)
        cell.unit = unit
        return cell


class Failed(str):
    """A cell that should hold a number and does not. Its text says which cell that is, and why."""


class SplitLine(str):
    """A row of a workbook, as a line with tabs whose `cells` are already known."""

    cells: list[str]

    def __new__(cls, cells: list[str]) -> Self:
        line = super().__new__(cls, "\t".join(cells))
        line.cells = cells
        return line
