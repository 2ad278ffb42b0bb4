"""Command-line flags, with the same checks and messages as input files."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from hmimpi.cli import flag_types
from hmimpi.common.status import say
from hmimpi.errors import InputError
from hmimpi.jobs.inputs.document import nearest
from hmimpi.jobs.inputs.kinds import EDITION, Kind, one_of, parse_number, real


class _Once(argparse.Action):
    """Stores a flag's value. The last one counts, since wrappers override their defaults so, but not in silence."""

    given = False

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: str | None = None
    ) -> None:
        if self.given and values != getattr(namespace, self.dest):
            say(f"warning: {option_string} is given twice with different values; only the last one counts")
        self.given = True
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    """Raises InputError instead of exiting, and takes no abbreviations, which a new flag could break."""

    def __init__(self, command: str, description: str | None) -> None:
        super().__init__(
            f"hmimpi {command}",
            description=description,
            allow_abbrev=False,
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        self.register("action", None, _Once)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see --help)")

    def read(self, argv: Sequence[str]) -> argparse.Namespace:
        """Parse, naming a misspelt flag before complaining of the one that is then missing."""
        flags = [flag for action in self._actions for flag in action.option_strings]
        for word in argv:
            if word == "--":
                break
            name = word.partition("=")[0]
            if name not in flags and re.fullmatch(r"--.+|-[A-Za-z]", name):
                match = nearest(name, flags)
                self.error(f"unknown flag {name}" + (f"; did you mean {match}?" if match else ""))
        # argparse would take a value such as -2..2 or -4T for a flag.
        words: list[str] = []
        for word in argv:
            if words and words[-1] in flags and re.match(r"-\d.*[^\d.]|-\d+\.\.", word):
                words[-1] += f"={word}"
            else:
                words.append(word)
        return self.parse_args(words)

    def add_memory_flag(self) -> None:
        self.add_argument("--no-memory-check", action="store_true", help="start even if memory seems too small")


def table_parser(command: str, description: str | None) -> Parser:
    """The flags of the commands that answer from a table of levels."""
    parser = Parser(command, description)
    ion = "H2+, HD+, D2+, HT+, DT+ or T2+; hd does too. With --from it may be left out"
    parser.add_argument("ion", nargs="?", metavar="ION", help=ion)
    source = "a scan's FILE.h5, or the states.json of `post` (default: the tables in the package)"
    parser.add_argument("--from", dest="source", type=Path, metavar="FILE", help=source)
    edition = "the edition of the constants, 2018 or 2022 (default: 2018, or that of --from)"
    parser.add_argument("--codata", type=flag(EDITION), metavar="YEAR", help=edition)
    form = parser.add_mutually_exclusive_group()
    form.add_argument("--json", action="store_true", help="print JSON")
    form.add_argument("--csv", action="store_true", help="print CSV")
    return parser


def read_query(parser: Parser, argv: Sequence[str]) -> argparse.Namespace:
    """The flags of a `table_parser`."""
    flags = parser.read(argv)
    if flags.ion is None and flags.source is None:
        parser.error("name an ION, such as HD+, or give --from")
    return flags


def add_trap_flags(parser: Parser) -> None:
    """The field, and which lines count."""
    where = parser.add_mutually_exclusive_group(required=True)
    where.add_argument(
        "--field", type=flag_types.field("50"), metavar="B", help="up to 50 T, such as 4.02 or 4.02T or 1.5G"
    )
    cyclotron = "instead, the ion's own free cyclotron frequency, such as 20.43MHz"
    where.add_argument("--cyclotron", type=flag_types.frequency("0"), metavar="FREQUENCY", help=cyclotron)
    kind = "spin-flip (the default), or all, which adds the weak and the radio-frequency lines"
    parser.add_argument("--kind", type=flag(one_of("spin-flip", "all")), default="spin-flip", help=kind)
    weakest = "leave weaker lines out (default: 0.01, and 1e-10 for all); a free spin's flip has 1"
    parser.add_argument("--min-strength", type=float_flag(real("0", "1")), metavar="S", help=weakest)


def flag(kind: Kind) -> Callable[[str], Any]:
    """A kind of value as an argparse type."""

    def convert(text: str) -> Any:
        try:
            return kind(parse_number(text))
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def float_flag(kind: Kind) -> Callable[[str], float]:
    """A kind of real number as an argparse type that gives a float."""
    return lambda text: float(flag(kind)(text))
