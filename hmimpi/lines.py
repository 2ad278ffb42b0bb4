"""Print the spin-flip lines of one level in a magnetic field, with its hyperfine structure.

  hmimpi lines HD+ --v 0 --N 0 --field 4.02T
  hmimpi lines HD+ --v 0 --N 0 --to 0 1 --field 0.3G

It needs neither MPI nor PETSc.
"""

import sys
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

from hmimpi.catalogue.sources import catalogue_of
from hmimpi.cli.figures import drawing_failures
from hmimpi.cli.flags import add_trap_flags, flag, read_query, table_parser
from hmimpi.common.blas import prepare_blas
from hmimpi.common.status import say, status_of
from hmimpi.errors import HmimpiError
from hmimpi.jobs.inputs import kinds


def main(argv: Sequence[str]) -> int:
    prepare_blas()
    return status_of(lambda: _run(_read(argv)))


def _read(argv: Sequence[str]) -> Namespace:
    parser, number = table_parser("lines", __doc__), flag(kinds.QUANTUM_NUMBER)
    add = parser.add_argument
    add("-v", "--v", type=number, required=True, help="the vibrational quantum number")
    add("-N", "--N", type=number, required=True, help="the rotational quantum number")
    add_trap_flags(parser)
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--levels", action="store_true", help="list the sublevels instead")
    instead(
        "--to", type=number, nargs=2, metavar=("V", "N"), help="list the components of the transition to that level"
    )
    add("--improved", action="store_true", help="use the improved g, hmimpi's own result, which is not peer reviewed")
    via = "with --to: dipole, quadrupole, two-photon or two-photon-tensor (default: the lowest multipole)"
    add("--via", type=str.lower, metavar="KIND", help=via)
    add("--plot", type=Path, metavar="FILE", help="draw the spectrum, or the sublevels against B: .png, .pdf or .svg")
    flags = read_query(parser, argv)
    if flags.via and not flags.to:
        parser.error("--via goes with --to")
    if (flags.kind == "all" and (flags.levels or flags.to)) or (flags.levels and flags.min_strength is not None):
        say("warning: --kind has no effect with --levels or --to, and --min-strength none with --levels")
    if flags.plot and flags.plot.suffix.lower() not in (".png", ".pdf", ".svg"):
        parser.error(f"--plot must name a .png, .pdf or .svg file, not {flags.plot}")
    return flags


def _run(flags: Namespace) -> None:
    from hmimpi.cli.reports import lines_report as report  # NumPy must see the limit on threads
    from hmimpi.theory.spin.structure import field_of

    catalogue = catalogue_of(flags.ion, flags.source, flags.codata)
    level = catalogue.structure(catalogue.find(flags.v, flags.N), flags.improved)
    field = field_of(level, flags.field, flags.cyclotron)
    if flags.levels:
        listing = report.sublevel_listing(level, field)
    elif flags.to:
        final = catalogue.structure(catalogue.find(*flags.to), flags.improved)
        listing = report.component_listing(level, final, field, flags.via, flags.min_strength)
    else:
        listing = report.line_listing(level, field, flags.kind, flags.min_strength)
    failures: list[str] = []
    if flags.plot:
        with drawing_failures(failures):
            from hmimpi.cli.figures.spectra import draw

            draw(flags.plot, listing, level, field)
    print(listing.as_json() if flags.json else listing.as_csv() if flags.csv else listing.as_text())
    if failures:
        raise HmimpiError(failures[0])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
