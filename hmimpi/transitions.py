"""List an ion's spin-averaged laser transitions, by level or by window, or show where a level decays to.

  hmimpi transitions HD+ -v 0 -N 0-2
  hmimpi transitions HD+ --window 1500nm 1600nm --plot window.png
  hmimpi transitions H2+ -v 0 --via two-photon
  hmimpi transitions HD+ -v 4 -N 1 --down

`lines --to` gives the components of one of them. It needs neither MPI nor PETSc.
"""

import sys
from argparse import Namespace
from collections.abc import Sequence

from hmimpi.api import transitions_in
from hmimpi.catalogue.sources import catalogue_of
from hmimpi.cli import flag_types
from hmimpi.cli.figures import drawing_failures
from hmimpi.cli.flags import add_plot_flag, flag
from hmimpi.cli.level_flags import level_parser, print_answer, read_query
from hmimpi.common.blas import claim_blas_buffer, prepare_blas
from hmimpi.common.status import say, status_of
from hmimpi.errors import HmimpiError
from hmimpi.jobs.inputs import kinds


def main(argv: Sequence[str]) -> int:
    prepare_blas()
    return status_of(lambda: _run(_read(argv)))


def _read(argv: Sequence[str]) -> Namespace:
    parser = level_parser("transitions", __doc__)
    add = parser.add_argument
    add("-v", "--v", type=flag_types.numbers(), help="the lower levels' v: 3, 0,2 or 0-5 (default: all)")
    add("-N", "--N", type=flag_types.numbers(), help="and their N")
    window = "the range of the laser: frequencies, vacuum wavelengths (nm, um) or wavenumbers (cm-1)"
    add("--window", type=flag_types.photon, nargs=2, metavar=("LOW", "HIGH"), help=window)
    via = "dipole, quadrupole, two-photon or two-photon-tensor (default: dipole and quadrupole)"
    add("--via", type=str.lower, metavar="KIND", help=via)
    add("--down", action="store_true", help="-v and -N are the upper levels: list where they decay to")
    most = "print only so many lines, the strongest, or 0 for all (default: 50). --json, --csv and --plot have all"
    add("--most", type=flag(kinds.whole(0, 10**9)), default=50, metavar="COUNT", help=most)
    add_plot_flag(parser, "draw their strengths against the wavelength")
    return read_query(parser, argv)


def _run(flags: Namespace) -> None:
    claim_blas_buffer()
    from hmimpi.cli.reports.transitions_report import TransitionList  # NumPy must see the limit on threads

    catalogue = catalogue_of(flags.ion, flags.source, flags.codata)
    found = transitions_in(catalogue, flags.v, flags.N, flags.window, flags.via, flags.down)
    uppers = catalogue.select(flags.v, flags.N) if flags.down else []
    listing, failures = TransitionList(catalogue, found, flags.via, uppers, flags.most), list[str]()
    if flags.plot:
        with drawing_failures(failures):
            from hmimpi.cli.figures.laser_lines import draw_transitions

            draw_transitions(flags.plot, listing, flags.window)
    print_answer(flags, listing)
    if flags.json:  # which is a bare list, with no place for notes
        for note in listing.notes:
            say(f"note: {note}")
    if failures:
        raise HmimpiError(failures[0])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
