"""Fit g, or other coefficients, to a table of measured lines.

  hmimpi fit HD+ lines.csv
  hmimpi fit HD+ lines.csv -v 0 -N 0 --free g_s,b1,b2 --plot residuals.png

It finds the level and each row's line. Every coefficient that is not free stays constrained by its
theoretical uncertainty. It needs neither MPI nor PETSc.
"""

import sys
from collections.abc import Sequence

from hmimpi.api import fit_lines
from hmimpi.cli.figures import drawing_failures
from hmimpi.cli.flags import add_plot_flag
from hmimpi.cli.level_flags import (
    TABLE_HELP,
    add_improved_flag,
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
from hmimpi.errors import HmimpiError


def main(argv: Sequence[str]) -> int:
    prepare_blas()
    return status_of(lambda: _run(argv))


def _run(argv: Sequence[str]) -> None:
    parser = level_parser("fit", __doc__)
    parser.add_argument("table", type=expanded, nargs="?", metavar="FILE", help=TABLE_HELP)
    free = "the coefficients to fit, such as g_s,b1,b2, or field (default: g_s)"
    parser.add_argument("--free", default="g_s", metavar="NAMES", help=free)
    parser.add_argument("--budget", action="store_true", help="print each value's uncertainty by its sources")
    add_search_flags(parser)
    add_improved_flag(parser)
    add_plot_flag(parser, "draw the residuals")
    flags = read_query(parser, argv)
    if flags.table is None and flags.source and flags.ion:  # with --from, the ion may be left out
        flags.ion, flags.table = None, expanded(flags.ion)
    if flags.table is None:
        parser.error("name an ION and the table's FILE")

    claim_blas_buffer()
    from hmimpi.cli.reports.fit_report import FitReport  # NumPy must see the limit on threads

    result = fit_lines(flags.ion, flags.table, free=flags.free, improved=flags.improved, **search_options(flags))
    fits = result if isinstance(result, list) else [result]
    failures: list[str] = []
    if flags.plot:
        with drawing_failures(failures):
            from hmimpi.cli.figures.residuals import draw_residuals

            draw_residuals(flags.plot, fits)
    print_answer(flags, FitReport(fits, flags.budget))
    remarks, warnings = ([note for fit in fits for note in getattr(fit, kind)] for kind in ("remarks", "warnings"))
    say_notes(flags, remarks, warnings)
    if failures:
        raise HmimpiError(failures[0])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
