"""Solve the two-centre Dirac equation at one distance, for the energy and the g tensor.

  [mpirun -n K] python -m hmimpi.point --R 2 [--state "2(1/2)u"]

With no mesh flag the program refines its mesh until the result settles, and gives its error. With
any, it solves that one mesh, and chooses only the settings left out.
"""

import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

from hmimpi.cli.flags import Parser, flag
from hmimpi.common.constants import CODATA, DEFAULT_CODATA
from hmimpi.common.ion import UNIT_CHARGES
from hmimpi.common.status import reserve_stdout, status_of
from hmimpi.jobs.inputs import kinds
from hmimpi.jobs.inputs.schemas import posed_problem
from hmimpi.jobs.parallel.launch import launch
from hmimpi.solvers.twocentre.extrapolation import Convergence
from hmimpi.solvers.twocentre.mesh_choice import MeshRequest

if TYPE_CHECKING:
    from mpi4py import MPI


def main(argv: Sequence[str]) -> int:
    if "--json" in argv:  # on every rank, and before PETSc starts
        reserve_stdout()
    return launch(partial(_prepare, argv), _execute)


def _prepare(argv: Sequence[str], ranks: int) -> Namespace:
    parser = Parser("point", __doc__)
    add, mesh = parser.add_argument, {key: flag(kind) for key, kind in kinds.MESH.items()}
    add("--R", type=flag(kinds.DISTANCE), required=True, help="the distance in bohr, such as 2 or 2/90, or 50fm")
    add("--charges", type=flag(kinds.CHARGE), nargs=2, default=UNIT_CHARGES, metavar="Z", help="default: 1 1")
    add("--radii", type=flag(kinds.RADIUS), nargs=2, metavar="FM", help="the rms charge radii in fm; default: points")
    add("--nucleus", type=flag(kinds.shape), metavar="SHAPE", help="fermi (the default) or gaussian")
    add("--state", metavar="LABEL", help="such as 2(1/2)u, with no parity for unequal charges; default: the lowest")
    add("--cells", type=mesh["cells"], help="n, for n x n cells over the whole domain")
    add("--order", type=mesh["order"], help="the degree of the polynomials in each direction")
    add("--nu", type=mesh["nu"], help="how strongly the map gathers points at the nuclei; even")
    add("--d-max", type=mesh["d_max"], help="the distance from a nucleus to the edge, across the axis, in bohr")
    add("--precision", type=flag(kinds.PRECISION), default="double", help="double (the default) or extended")
    alpha_inverse = CODATA[DEFAULT_CODATA].alpha_inverse
    add("--alpha-inverse", type=flag(kinds.ALPHA_INVERSE), default=alpha_inverse, help=f"default: {alpha_inverse}")
    add("--json", action="store_true", help="print one JSON object")
    parser.add_memory_flag()
    flags = parser.read(argv)
    keys = {key: value for key, value in vars(flags).items() if value is not None}
    keys |= {"state": [flags.state]} if "state" in keys else {}
    flags.nuclei, (flags.orbital,) = posed_problem(
        flags.R, keys, flags.alpha_inverse, lambda key, problem: parser.error(f"--{key} {problem}")
    )
    return flags


def _execute(world: "MPI.Intracomm", flags: Namespace) -> int:
    from hmimpi.cli.reports.point_report import as_json, as_text
    from hmimpi.jobs.parallel.failure import on_root  # `launch` has now set the numerical libraries up
    from hmimpi.jobs.parallel.memory import peak_bytes
    from hmimpi.jobs.workers.single_point import solve_point

    start = time.perf_counter()
    problem = Convergence(flags.nuclei, flags.precision, flags.orbital)
    request = MeshRequest(flags.cells, flags.order, flags.nu, flags.d_max)
    point = solve_point(world, problem, request, flags.alpha_inverse, not flags.no_memory_check)
    text = (as_json if flags.json else as_text)(point, time.perf_counter() - start, world.allgather(peak_bytes()))
    return on_root(world, lambda: status_of(lambda: print(text)))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
