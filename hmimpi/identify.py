"""Find the levels that explain one or more measured spin-flip lines.

  hmimpi identify HD+ --field 4.02T --line 113.1227864GHz
  hmimpi identify HD+ --table lines.csv

A line explains a measured one within the tolerance plus three standard uncertainties.
It needs neither MPI nor PETSc.
"""

import sys
from collections.abc import Sequence

from hmimpi.api import identify_state
from hmimpi.cli import flag_types
from hmimpi.cli.level_flags import (
    TABLE_HELP,
    add_search_flags,
    level_parser,
    print_answer,
    read_query,
    say_notes,
    search_options,
)
from hmimpi.common.arguments import expanded
from hmimpi.common.blas import claim_blas_buffer, prepare_blas
from hmimpi.common.status import status_of


def main(argv: Sequence[str]) -> int:
    prepare_blas()
    return status_of(lambda: _run(argv))


def _run(argv: Sequence[str]) -> None:
    parser = level_parser("identify", __doc__)
    measured = parser.add_mutually_exclusive_group(required=True).add_argument
    line = "a measured line, in Hz or with a unit; give several for one ion"
    measured("--line", type=flag_types.frequency("1e-3"), action="append", metavar="FREQUENCY", help=line)
    measured("--table", type=expanded, metavar="FILE", help=f"instead, {TABLE_HELP}")
    add_search_flags(parser)
    flags = read_query(parser, argv)
    if flags.line and flags.field is None and flags.cyclotron is None:
        parser.error("--line needs --field or --cyclotron")

    claim_blas_buffer()
    from hmimpi.cli.reports.identify_report import IdentifyReport  # NumPy must see the limit on threads

    found = identify_state(flags.ion, flags.line, table=flags.table, **search_options(flags))
    print_answer(flags, IdentifyReport(found, from_table=flags.table is not None))
    say_notes(flags, found.remarks, found.warnings)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
