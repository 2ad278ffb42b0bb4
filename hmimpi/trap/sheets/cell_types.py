"""Subclasses of str for the cells and rows of a workbook or a DataFrame, which carry more than their text."""

from decimal import Decimal
from typing import Self


class Number(str):
    """A cell that a workbook or a DataFrame stores as a number, so that its decimal mark is not in doubt.

    `unit` is the text that its number format shows beside it, such as kHz, or empty.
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
