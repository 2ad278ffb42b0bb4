"""Find the levels that explain one or more measured spin-flip lines.

  hmimpi identify HD+ --field 4.02T --line 113.1227864GHz

A line explains a measured one within the tolerance plus three times the theory's uncertainty.
It needs neither MPI nor PETSc.
"""

import sys
from collections.abc import Sequence

from hmimpi.api import DEFAULT_TOLERANCE, identify_state
from hmimpi.cli import flag_types
from hmimpi.cli.flags import add_trap_flags, read_query, table_parser
from hmimpi.common.blas import prepare_blas
from hmimpi.common.status import status_of


def main(argv: Sequence[str]) -> int:
    prepare_blas()
    return status_of(lambda: _run(argv))


def _run(argv: Sequence[str]) -> None:
    parser = table_parser("identify", __doc__)
    add = parser.add_argument
    line = "a measured line, in Hz or with a unit; give several for one ion"
    add(
        "--line",
        type=flag_types.frequency("1e-3"),
        action="append",
        required=True,
        metavar="FREQUENCY",
        help=line,
    )
    add_trap_flags(parser)
    tolerance = f"the largest error of the measurement, the field's included (default: {DEFAULT_TOLERANCE:g} Hz)"
    add("--tolerance", type=flag_types.frequency("0"), default=DEFAULT_TOLERANCE, metavar="FREQUENCY", help=tolerance)
    add("-v", "--v", type=flag_types.numbers(), help="the vibrational levels to search: 3, 0,2 or 0-5 (default: all)")
    add("-N", "--N", type=flag_types.numbers(), help="the rotational ones")
    flags = read_query(parser, argv)

    from hmimpi.cli.reports import identify_report as report  # NumPy must see the limit on threads

    names = ("field", "cyclotron", "tolerance", "v", "N", "kind", "min_strength", "source", "codata")
    found = identify_state(flags.ion, flags.line, **{name: getattr(flags, name) for name in names})
    print(report.as_json(found) if flags.json else report.as_csv(found) if flags.csv else report.as_text(found))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
