"""Print the g factor of one level or of many, from the tables in the package or from your own results.

  hmimpi lookup HD+
  hmimpi lookup HD+ -v 0 -N 1 -M 1 --field 4.02T
  hmimpi lookup hd -v 0-3 -N 0,2 -M all --csv

It needs neither MPI nor PETSc.
"""

import json
import sys
from argparse import Namespace
from collections import defaultdict
from collections.abc import Sequence
from itertools import product

from hmimpi.catalogue.contents import Catalogue
from hmimpi.catalogue.records import records, with_projections
from hmimpi.catalogue.sources import catalogue_of
from hmimpi.cli import flag_types
from hmimpi.cli.level_flags import level_parser, read_query
from hmimpi.cli.reports.lookup_report import level_text, levels_text
from hmimpi.common.arguments import first_few
from hmimpi.common.blas import prepare_blas
from hmimpi.common.notation import records_csv
from hmimpi.common.status import say, status_of
from hmimpi.theory.state import State

_LOWEST = 3  # how many values of v or N are shown if none is asked for


def main(argv: Sequence[str]) -> int:
    prepare_blas()
    return status_of(lambda: _run(argv))


def _run(argv: Sequence[str]) -> None:
    parser = level_parser("lookup", __doc__)
    add = parser.add_argument
    add(
        "-v",
        "--v",
        type=flag_types.numbers(),
        help="the vibrational level: 3, 0,2, 0-5 or all (default: the lowest three)",
    )
    add("-N", "--N", type=flag_types.numbers(), help="the rotational level, likewise")
    add(
        "-M",
        "--M",
        type=flag_types.numbers(-200),
        help="the projection of N on the field, likewise (default: the mean)",
    )
    add(
        "--field", type=flag_types.field("1e4"), metavar="B", help="also give the Larmor frequency: 4.02, 4.02T or 1.5G"
    )
    flags = read_query(parser, argv)

    catalogue = catalogue_of(flags.ion, flags.source, flags.codata)
    levels = with_projections(_states(catalogue, flags), flags.M)
    single = all(isinstance(number, int) for number in (flags.v, flags.N, flags.M or 0))
    field = flag_types.value_of(flags.field)
    if flags.json:
        found = records(catalogue, levels, field)
        print(json.dumps(found[0] if single else found))
    elif flags.csv:
        ion = {"ion": catalogue.described.label}
        print(records_csv([each | ion for each in records(catalogue, levels, field)]))
    else:
        in_gauss = bool(flags.field and flags.field.in_gauss)
        print(level_text(*levels[0], field, in_gauss) if single else levels_text(levels, field, in_gauss))


def _states(catalogue: Catalogue, flags: Namespace) -> list[State]:
    """The levels that the flags select. One that is asked for by number and has no value is named on stderr."""
    v, N = (_lowest(catalogue, name) if getattr(flags, name) is None else getattr(flags, name) for name in "vN")
    states = catalogue.select(v, N)
    numbers = [_by_number(flags.v, states[0].v), _by_number(flags.N, states[0].N)]
    missing = defaultdict(list)
    for level in sorted(set(product(*numbers)) - {(state.v, state.N) for state in states}):
        missing[catalogue.why_not(*level)].append(level)
    for reason, levels in missing.items():
        named = first_few([f"({v}, {N})" for v, N in levels], separator=" ")
        say(f"left out, (v, N) = {named}: {reason}")
    return states


def _lowest(catalogue: Catalogue, name: str) -> list[int]:
    return sorted({getattr(state, name) for state in catalogue.states})[:_LOWEST] or [0]


def _by_number(asked: int | list[int] | str | None, found: int) -> list[int]:
    """The values of v (or of N) for which a missing level is reported: those that the flag `asked` names.

    If it names none, as with "all", that is only `found`, the v (or N) of the first level that exists.
    """
    if isinstance(asked, list):
        return asked
    return [asked if isinstance(asked, int) else found]


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
