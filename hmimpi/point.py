"""Solve the two-centre Dirac equation at one distance, for the energy and the g tensor.

  [mpirun -n K] python -m hmimpi.point --R 2 [--state "2(1/2)u"]

The program refines its mesh until the result settles or meets the --tolerance, and gives its error. With
a mesh flag and no tolerance it solves that one mesh, and chooses only the settings left out.
"""

import sys
import warnings
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from hmimpi.cli.flags import Parser, add_plot_flag
from hmimpi.common.arguments import expanded
from hmimpi.common.constants import CODATA, DEFAULT_CODATA
from hmimpi.common.status import reserve_stdout, say, status_of
from hmimpi.dirac.solve import PointRequest
from hmimpi.errors import HmimpiError, ResultWarning
from hmimpi.jobs.inputs.kinds import parse_number
from hmimpi.jobs.parallel.launch import launch
from hmimpi.jobs.store.atomic import require_target

if TYPE_CHECKING:
    from mpi4py import MPI


def main(argv: Sequence[str]) -> int:
    if "--json" in argv:  # on every rank, and before PETSc starts
        reserve_stdout()
    return launch(partial(_prepare, argv), _execute)


def _prepare(argv: Sequence[str], ranks: int) -> tuple[PointRequest, Namespace]:
    parser = Parser("point", __doc__)
    add, number = parser.add_argument, parse_number
    add("--R", type=number, required=True, help="the distance in bohr, such as 2 or 2/90, or 50fm")
    add("--charges", type=number, nargs=2, metavar="Z", help="default: 1 1")
    add("--radii", type=number, nargs=2, metavar="FM", help="the rms charge radii in fm; default: points")
    add("--nucleus", metavar="SHAPE", help="fermi (the default) or gaussian")
    add("--state", metavar="LABEL", help="such as 2(1/2)u, with no parity for unequal charges; default: the lowest")
    add("--tolerance", type=number, help="the error to reach, in g and relatively in E; default: all useful digits")
    add("--cells", type=number, help="n, for n x n equal cells over the whole domain")
    add("--graded", action="store_true", help="with --cells, the program's own kind of mesh: graded where that pays")
    add("--order", type=number, help="the degree of the polynomials in each direction")
    add("--nu", type=number, help="how strongly the map gathers points at the nuclei; even")
    add("--d-max", type=number, help="the distance from a nucleus to the edge, across the axis, in bohr or as 900fm")
    add("--precision", help="double (the default) or extended")
    add("--alpha-inverse", type=number, help=f"default: {CODATA[DEFAULT_CODATA].alpha_inverse}")
    add("--properties", action="store_true", help="add the hyperfine, electric and magnetic tensors")
    add("--json", action="store_true", help="print one JSON object")
    add("--save", type=expanded, metavar="FILE", help="write the solution as HDF5, for hmimpi.load_solution")
    add_plot_flag(parser, "draw the density and the four components")
    parser.add_memory_flag()
    flags = parser.read(argv)
    request = PointRequest.of(vars(flags), lambda key, problem: parser.error(f"--{key.replace('_', '-')} {problem}"))
    for path in filter(None, (flags.save, flags.plot)):
        require_target(path)
    return request, flags


def _execute(world: "MPI.Intracomm", prepared: tuple[PointRequest, Namespace]) -> int:
    from hmimpi.cli.reports.point_report import as_json, as_text  # `launch` has now set the numerical libraries up
    from hmimpi.dirac.refinement import solve_point
    from hmimpi.dirac.shared_spinor import gathered, part_of, write_together
    from hmimpi.jobs.parallel.failure import on_root

    request, flags = prepared
    point, properties, failure = solve_point(world, *request), None, None
    parts = [part_of(each) for each in point.functions] if flags.save or flags.plot or flags.properties else []
    if flags.properties:
        from hmimpi.dirac.solution import solution_of

        solution = solution_of(world.bcast(point.record), [gathered(world, part) for part in parts])
        try:
            with warnings.catch_warnings(action="ignore", category=ResultWarning):  # the errors tell
                properties = solution.properties(comm=world)
        except HmimpiError as error:  # on all ranks. The state itself is still printed and saved.
            failure = error

    def report() -> None:
        print(as_json(point, properties) if flags.json else as_text(point, properties))
        if failure:
            raise failure

    status = on_root(world, lambda: status_of(report))
    if flags.save and (kept := write_together(world, point.record, parts, flags.save)) and world.rank == 0:
        say(f"kept the earlier {flags.save} as {kept.name}")
    if flags.plot:
        spinor = gathered(world, parts[0])

        def draw() -> None:
            from hmimpi.cli.figures.spinor_figure import draw_spinor  # Matplotlib is slow to import

            draw_spinor(flags.plot, spinor)

        status = on_root(world, lambda: status_of(draw)) or status
    return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
