"""Print the spin-flip lines of one level in a magnetic field, or a laser transition to another level.

  hmimpi lines HD+ --v 0 --N 0 --field 4.02T
  hmimpi lines HD+ --v 0 --N 0 --to 1 1
  hmimpi lines HD+ --v 0 --N 0 --to 0 1 --field 0.3G --delta-m 0 --intensity 10mW/cm2

It needs neither MPI nor PETSc.
"""

import sys
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

from hmimpi.catalogue.sources import catalogue_of
from hmimpi.cli import flag_types
from hmimpi.cli.figures import drawing_failures
from hmimpi.cli.flags import add_plot_flag, flag
from hmimpi.cli.level_flags import (
    add_improved_flag,
    add_trap_flags,
    level_parser,
    print_answer,
    read_query,
)
from hmimpi.common.blas import claim_blas_buffer, prepare_blas
from hmimpi.common.status import say, status_of
from hmimpi.errors import HmimpiError
from hmimpi.jobs.inputs import kinds


def main(argv: Sequence[str]) -> int:
    prepare_blas()
    return status_of(lambda: _run(_read(argv)))


def _read(argv: Sequence[str]) -> Namespace:
    parser, number = level_parser("lines", __doc__), flag(kinds.QUANTUM_NUMBER)
    add = parser.add_argument
    add("-v", "--v", type=number, required=True, help="the vibrational quantum number")
    add("-N", "--N", type=number, required=True, help="the rotational quantum number")
    add_trap_flags(parser)
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--levels", action="store_true", help="list the sublevels instead")
    to = "give the transition to that level instead, and with a field its components"
    instead("--to", type=number, nargs=2, metavar=("V", "N"), help=to)
    via = "with --to: dipole, quadrupole, two-photon or two-photon-tensor (default: the lowest multipole)"
    add("--via", type=str.lower, metavar="KIND", help=via)
    add(
        "--delta-m",
        type=flag_types.numbers(-2),
        metavar="M",
        help="with --to: upper M_F minus lower, such as 0 or -1,1",
    )
    light = "with --to: that of one travelling beam, in W/cm2 or as in 5mW/cm2, for the Rabi frequencies"
    add("--intensity", type=flag_types.intensity, metavar="I", help=light)
    window = "list and draw only what lies between two frequencies; with --to, offsets or absolute ones"
    add("--window", type=flag_types.large_frequency("-1e16"), nargs=2, metavar=("LOW", "HIGH"), help=window)
    add(
        "--budget",
        action="store_true",
        help="with --to: print the spin-averaged frequency's uncertainty by its sources",
    )
    add_improved_flag(parser)
    add_plot_flag(parser, "draw the spectrum, or the sublevels against B")
    flags = read_query(parser, argv)

    for_components = flags.delta_m is not None or flags.intensity is not None
    if not flags.to and (flags.via or flags.budget or for_components):
        parser.error("--via, --budget, --delta-m and --intensity go with --to")
    if flags.field is None and flags.cyclotron is None:
        if not flags.to:
            parser.error("give --field or --cyclotron; only --to works without")
        if flags.plot or flags.window or for_components:
            parser.error("--plot, --window, --delta-m and --intensity are for the components, which need --field")
    if flags.window and flags.window[0] >= flags.window[1]:
        parser.error("--window takes the lower frequency first")
    if (flags.kind == "all" and (flags.levels or flags.to)) or (flags.levels and flags.min_strength is not None):
        say("warning: --kind has no effect with --levels or --to, and --min-strength none with --levels")
    return flags


def _run(flags: Namespace) -> None:
    claim_blas_buffer()
    from hmimpi.cli.reports import listings  # NumPy must see the limit on threads
    from hmimpi.theory.spin.structure import field_of

    catalogue = catalogue_of(flags.ion, flags.source, flags.codata)
    state, final = catalogue.find(flags.v, flags.N), catalogue.find(*flags.to) if flags.to else None
    if final and flags.field is None and flags.cyclotron is None:
        listing = listings.transition_listing(catalogue.transitions.between(state, final, flags.via))
        print_answer(flags, replace(listing, with_budget=flags.budget))
        return

    level = catalogue.structure(state, flags.improved)
    field = field_of(level, flag_types.value_of(flags.field), flag_types.value_of(flags.cyclotron))
    view = listings.View(field, bool(flags.field and flags.field.in_gauss), flags.window)
    if flags.levels:
        listing = listings.sublevel_listing(level, view)
    elif final:
        centre = (
            catalogue.transitions.between(state, final, flags.via)
            if level.energy or flags.budget or flags.intensity is not None
            else None
        )
        other = catalogue.structure(final, flags.improved)
        options = {name: getattr(flags, name) for name in ("via", "min_strength", "delta_m", "intensity")}
        merge = view.field == 0 and flags.intensity is None and not (flags.json or flags.csv)
        listing = listings.component_listing(level, other, centre, view, merge, **options)
    else:
        listing = listings.line_listing(level, view, flags.kind, flags.min_strength)
    failures: list[str] = []
    if flags.plot:
        with drawing_failures(failures):
            from hmimpi.cli.figures.spectra import draw_listing

            draw_listing(flags.plot, listing, level, view)
    print_answer(flags, replace(listing, with_budget=flags.budget))
    if failures:
        raise HmimpiError(failures[0])


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
