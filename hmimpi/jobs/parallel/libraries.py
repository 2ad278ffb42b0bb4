"""The libraries that the solvers need, checked before any work."""

import platform
import sys
from importlib import import_module
from importlib.util import find_spec

from mpi4py import MPI

from hmimpi._version import VERSION
from hmimpi.common.blas import BUFFER, has_several_copies
from hmimpi.common.interrupts import uninterrupted
from hmimpi.common.process_limits import lack_of_memory, require_room, tightest_limit
from hmimpi.common.status import HOW_TO_INSTALL
from hmimpi.errors import HmimpiError, InputError
from hmimpi.jobs.parallel.failure import together

# Each package, with the module that starts it and what it is for.
_PACKAGES = {
    "numpy": ("numpy.ma", "arrays"),  # after xprec, NumPy 2 fails to import this module, and SciPy with it
    "scipy": ("scipy.linalg", "dense algebra"),
    "h5py": ("h5py", "HDF5"),
    "petsc4py": ("petsc4py.PETSc", "PETSc"),
    "slepc4py": ("slepc4py.SLEPc", "SLEPc"),
    "xprec": ("xprec", "double-double arithmetic"),
}


def load_libraries(world: MPI.Comm, is_world: bool = True) -> None:
    """Start PETSc and SLEPc, and check the other libraries. Collective.

    A missing or unfit library raises a `SharedError`. `is_world` says whether `world` holds all ranks of COMM_WORLD,
    for which PETSc's usual start waits. If it does not, or if some rank has already started PETSc, each process starts
    it on COMM_SELF.
    """
    # Starting PETSc is collective, so first make sure that every node has it.
    release = world.bcast(VERSION)
    together(world, lambda: _find_modules(release))
    is_world = is_world and not world.allreduce("petsc4py.PETSc" in sys.modules, op=MPI.LOR)
    together(world, lambda: _check_libraries(is_world))
    if tightest_limit().flag and has_several_copies():
        _claim_blas_buffers()


def versions() -> dict[str, str]:
    """The versions of hmimpi, Python and the libraries, by name, as a result file records them."""
    names = ("numpy", "scipy", "h5py", "mpi4py", "petsc4py", "slepc4py", "xprec")
    modules = {name: import_module(name) for name in names}
    vendor, release = MPI.get_vendor()
    return (
        {"hmimpi": VERSION, "python": platform.python_version()}
        | {name: getattr(module, "__version__", "unknown") for name, module in modules.items()}
        | {"hdf5": modules["h5py"].version.hdf5_version, "mpi": f"{vendor} {'.'.join(map(str, release))}"}
    )


def _find_modules(release: str) -> None:
    if release != VERSION:
        raise HmimpiError(f"{platform.node()} has hmimpi {VERSION}, and the first rank has {release}")
    if missing := [f"{name} ({purpose})" for name, (_, purpose) in _PACKAGES.items() if not find_spec(name)]:
        raise HmimpiError(f"not installed: {', '.join(missing)}, on {platform.node()}. {HOW_TO_INSTALL}")


def _claim_blas_buffers() -> None:
    """Let the BLAS of SciPy and that of PETSc take their buffers before memory is planned, or raise MemoryError."""
    import numpy as np
    from petsc4py import PETSc
    from scipy.linalg.blas import dgemm

    square = np.eye(256)  # a smaller product may do without the buffer
    require_room(BUFFER, "linear algebra")
    dgemm(1.0, square, square)
    require_room(BUFFER, "linear algebra")
    matrix = PETSc.Mat().createDense(square.shape, array=square, comm=MPI.COMM_SELF)
    matrix.matMult(matrix).destroy()
    matrix.destroy()


def _check_libraries(is_world: bool) -> None:
    for name, (module, purpose) in _PACKAGES.items():
        try:
            with uninterrupted():  # a library that is half imported stays so
                if name == "petsc4py" and not is_world and module not in sys.modules:
                    import_module(name).init(comm=MPI.COMM_SELF)
                import_module(module)
        except ImportError as error:
            broken = f"{name} ({purpose}) does not load on {platform.node()}: {error}. {HOW_TO_INSTALL}"
            raise HmimpiError(lack_of_memory(error) or broken) from None
    import numpy as np
    from petsc4py import PETSc
    from xprec import ddouble

    # Both are exact in double-double, and both lose their small part if the compiler may reorder sums.
    one, small = np.ones(4).astype(ddouble), 2.0**-30
    exact = ((one + small**3) - one) / small**3, ((one + small) * (one - small) - one) / -(small**2)
    if not np.all(np.array(exact).astype(float) == 1):
        raise HmimpiError(
            "xprec has no more digits than a double: it was compiled with fast-math (-ffast-math, -Ofast, or Intel's "
            'default). Rebuild it: CC=gcc CFLAGS="-O2" pip install --force-reinstall --no-deps --no-cache-dir xprec'
        )
    if (scalar := np.dtype(PETSc.ScalarType)) != np.float64:
        raise HmimpiError(f"PETSc was built for {scalar.name}; hmimpi needs real double precision. {HOW_TO_INSTALL}")
    if not PETSc.Sys.hasExternalPackage("mumps"):
        raise HmimpiError(f"PETSc was built without MUMPS (configure it with --download-mumps). {HOW_TO_INSTALL}")
    if (package := PETSc.Options().getString("fem_pc_factor_mat_solver_type", "mumps")) != "mumps":
        raise InputError(
            f"PETSc's options choose the factorisation of {package!r}, but only that of MUMPS counts the levels below "
            "an energy. Remove -fem_pc_factor_mat_solver_type from PETSC_OPTIONS or .petscrc"
        )
