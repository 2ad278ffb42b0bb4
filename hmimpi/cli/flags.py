"""Command-line flags, with the same checks and messages as input files."""

import argparse
import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn

from hmimpi.common.arguments import expanded
from hmimpi.common.status import say
from hmimpi.errors import InputError
from hmimpi.jobs.inputs.document import nearest
from hmimpi.jobs.inputs.kinds import Kind, parse_number


class _Once(argparse.Action):
    """An argparse action that warns if a flag is given twice. The last value counts, so that wrappers can override."""

    given = False

    def __call__(
        self, parser: Any, namespace: argparse.Namespace, values: Any, option_string: str | None = None
    ) -> None:
        if self.given and values != getattr(namespace, self.dest):
            say(f"warning: {option_string} is given twice with different values; only the last one counts")
        self.given = True
        setattr(namespace, self.dest, values)


class Parser(argparse.ArgumentParser):
    """An argument parser that raises InputError instead of exiting.

    It takes no abbreviations, which a new flag could break.
    """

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
        """Parse the arguments, or raise InputError. An unknown flag is reported before any missing one, with a hint."""
        flags = [flag for action in self._actions for flag in action.option_strings]
        for word in argv:
            if word == "--":
                break
            name = word.partition("=")[0]
            if name not in flags and re.fullmatch(r"--.+|-[A-Za-z]", name):
                match = nearest(name, flags)
                self.error(f"unknown flag {name}" + (f"; did you mean {match}?" if match else ""))
        words = self._with_signs_protected(argv, flags)
        # The second way lets flags stand between two positional arguments, but forgets a `--`.
        return self.parse_args(words) if "--" in words else self.parse_intermixed_args(words)

    def _with_signs_protected(self, argv: Sequence[str], flags: list[str]) -> list[str]:
        """The arguments, changed so that argparse does not take a value such as -2..2 or -4T for a flag."""
        pairs = [flag for action in self._actions if action.nargs == 2 for flag in action.option_strings]
        words: list[str] = []
        for word in argv:
            is_negative = re.match(r"-\.?\d|-\s*,", word)  # or a list of columns whose first is passed over
            if is_negative and set(words[-2:]) & set(pairs):
                words.append(f" {word}")
            elif is_negative and words and words[-1] in flags:
                words[-1] += f"={word}"
            else:
                words.append(word)
        return words

    def add_memory_flag(self) -> None:
        self.add_argument("--no-memory-check", action="store_true", help="start even if memory seems too small")


def flag(kind: Kind) -> Callable[[str], Any]:
    """An argparse type from a converter of `jobs/inputs/kinds.py`, with the same checks and messages."""

    def convert(text: str) -> Any:
        try:
            return kind(parse_number(text))
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


def float_flag(kind: Kind) -> Callable[[str], float]:
    """As `flag`, for a converter of real numbers, and giving a float."""
    return lambda text: float(flag(kind)(text))


def add_plot_flag(parser: Parser, purpose: str) -> None:
    parser.add_argument("--plot", type=_figure_path, metavar="FILE", help=f"{purpose}: .png, .pdf or .svg")


def _figure_path(text: str) -> Path:
    if Path(text).suffix.lower() not in (".png", ".pdf", ".svg"):
        raise argparse.ArgumentTypeError(f"must name a .png, .pdf or .svg file, not {text}")
    return expanded(text)
