"""The flags of the commands that answer from a table of levels."""

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Protocol

from hmimpi.api import DEFAULT_TOLERANCE
from hmimpi.cli import flag_types
from hmimpi.cli.flags import Parser, flag, float_flag
from hmimpi.common.arguments import expanded
from hmimpi.common.status import say
from hmimpi.jobs.inputs import kinds

TABLE_HELP = "a text table or a workbook, with the columns frequency or ratio, and field or cyclotron; - is stdin"
_SEARCH_OPTIONS = ("tolerance", "v", "N", "kind", "min_strength", "source", "codata", "columns", "sheet")


class Answer(Protocol):
    """A command's result, which can be printed as text, JSON or CSV."""

    @property
    def notes(self) -> list[str]:
        """Remarks that go with the rows, such as which numbers are not peer reviewed."""

    def as_text(self) -> str: ...

    def as_json(self) -> str: ...

    def as_csv(self) -> str: ...


def level_parser(command: str, description: str | None) -> Parser:
    """A parser for the ion, the source of its levels, and the form of the answer."""
    parser = Parser(command, description)
    ion = "H2+, HD+, D2+, HT+, DT+ or T2+; hd does too. With --from it may be left out"
    parser.add_argument("ion", nargs="?", metavar="ION", help=ion)
    source = "a scan's FILE.h5, or the states.json of `post` (default: the tables in the package)"
    parser.add_argument("--from", dest="source", type=expanded, metavar="FILE", help=source)
    edition = "the edition of the constants, 2018 or 2022 (default: 2018, or that of --from)"
    parser.add_argument("--codata", type=flag(kinds.EDITION), metavar="YEAR", help=edition)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print CSV")
    return parser


def read_query(parser: Parser, argv: Sequence[str]) -> Namespace:
    """Parse the command line with a `level_parser`, and check that it names an ion or a source."""
    flags = parser.read(argv)
    if flags.ion is None and flags.source is None:
        parser.error("name an ION, such as HD+, or give --from")
    return flags


def print_answer(flags: Namespace, answer: Answer) -> None:
    """Print an answer in the form that the flags ask for. A CSV has no place for the notes, so they go to stderr."""
    if flags.json:
        print(answer.as_json())
    elif flags.csv:
        print(answer.as_csv())
        for note in answer.notes:
            say(f"note: {note}")
    else:
        print(answer.as_text())


def add_trap_flags(parser: Parser, is_measured: bool = False) -> None:
    """Add --field or --cyclotron, which take an uncertainty if `is_measured`, and --kind and --min-strength."""
    where = parser.add_mutually_exclusive_group().add_argument
    field, examples = flag_types.field("50"), "4.02 or 4.02T or 1.5G"
    cyclotron: Callable[[str], flag_types.Typed] = flag_types.cyclotron
    if is_measured:
        field, cyclotron = flag_types.with_uncertainty(field), flag_types.with_uncertainty(cyclotron)
        examples = "4.02T, or '4.020000(4)T' with the error that all rows share"
    where("--field", type=field, metavar="B", help=f"up to 50 T, such as {examples}")
    instead = "instead, the ion's own free cyclotron frequency, such as 20.43MHz"
    where("--cyclotron", type=cyclotron, metavar="FREQUENCY", help=instead)
    kind = "spin-flip (the default), or all, which adds the weak and the radio-frequency lines"
    parser.add_argument("--kind", type=flag(kinds.one_of("spin-flip", "all")), default="spin-flip", help=kind)
    weakest = "leave weaker lines out (default: 0.01, and 1e-10 for all); a free spin's flip has 1"
    parser.add_argument("--min-strength", type=float_flag(kinds.real("0", "1")), metavar="S", help=weakest)


def add_search_flags(parser: Parser) -> None:
    """Add the flags that `identify` and `fit` share."""
    add_trap_flags(parser, is_measured=True)
    add = parser.add_argument
    names = "the table's columns in their order, in place of its header: frequency/kHz,frequency_unc/Hz,-,field"
    add("--columns", metavar="NAMES", help=names)
    add("--sheet", metavar="NAME", help="the sheet of a workbook (default: the only one with a table)")
    tolerance = f"how far a line may be off, beyond its uncertainties (default: {DEFAULT_TOLERANCE:g} Hz)"
    add("--tolerance", type=flag_types.frequency("0"), default=DEFAULT_TOLERANCE, metavar="FREQUENCY", help=tolerance)
    add("-v", "--v", type=flag_types.numbers(), help="the vibrational levels to search: 3, 0,2 or 0-5 (default: all)")
    add("-N", "--N", type=flag_types.numbers(), help="the rotational ones")


def search_options(flags: Namespace) -> dict[str, Any]:
    """The search's flags as the keywords of `identify_state` and `fit_lines`."""
    options = {name: getattr(flags, name) for name in _SEARCH_OPTIONS}
    for name, typed in (("field", flags.field), ("cyclotron", flags.cyclotron)):
        options |= {name: typed.value, f"{name}_unc": typed.unc} if typed else {}
    return options


def say_notes(flags: Namespace, remarks: Iterable[str], warnings: Iterable[str]) -> None:
    """Repeat an answer's notes on stderr, where the chosen output format would hide them from the user.

    `remarks` are printed with --csv. `warnings` are printed with --csv or --json, and whenever stdout is no terminal.
    """
    if flags.csv:
        for remark in dict.fromkeys(remarks):
            say(f"note: {remark}")
    if flags.csv or flags.json or not sys.stdout.isatty():
        for warning in dict.fromkeys(warnings):
            say(f"warning: {warning}")


def add_improved_flag(parser: Parser) -> None:
    meaning = "use the improved g, hmimpi's own result, which is not peer reviewed"
    parser.add_argument("--improved", action="store_true", help=meaning)
