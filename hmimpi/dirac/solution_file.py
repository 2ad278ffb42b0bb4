"""The file of one Dirac solution. It is a small head that h5py makes, followed by the coefficients as plain bytes."""

import io
import json
import zlib
from collections.abc import Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hmimpi._version import VERSION
from hmimpi.jobs.store.atomic import require_target, save_file
from hmimpi.jobs.store.hdf5 import built_in, fixed_text, read_hdf5, stored_values
from hmimpi.jobs.store.layout import SOLUTION_FORMAT
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.polynomials import CellPolynomials
from hmimpi.solvers.twocentre.coulomb import InnerPotential, InnerPotentials
from hmimpi.solvers.twocentre.nuclei import DEFAULT_SHAPE, Nuclei
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem
from hmimpi.solvers.twocentre.spinor import Spinor

# Version 1 had only equal cells.
_VERSION = 2
_EDGES = ("edges_s", "edges_t")
_DECIMALS = ("energy", "g_par", "g_perp", "g_margenau", "R", "alpha_inverse", "charges", "radii")

#: The problem and the results, under the keys of `point --json`.
Record = Mapping[str, Any]


def record_json(record: Record) -> str:
    """A solution's attributes as JSON, with each Decimal as text that keeps all its digits."""
    return json.dumps(record, default=lambda number: f"{number:f}")


def cells_checksum(polynomials: CellPolynomials) -> int:
    """The sum of each cell's CRC-32, seeded with its number. So the ranks' checksums add up to that of the whole."""
    cells = enumerate(polynomials.coefficients, start=polynomials.first_cell)
    return sum(zlib.crc32(cell.astype("<f8").tobytes(), number) for number, cell in cells)


def file_head(record: Record, spinor: Spinor, checksum: int) -> bytes:
    """The bytes of a solution's file up to its coefficients. `checksum` is the `cells_checksum` of the whole spinor."""
    image, text, mesh = io.BytesIO(), record_json(record), spinor.polynomials.mesh
    shape = _shape(mesh, spinor.problem.nuclei)
    allocated = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    allocated.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    with built_in(image, SOLUTION_FORMAT, _VERSION) as file:
        file.attrs["release"], file["record"] = fixed_text(VERSION), fixed_text(text)
        file.attrs["checksum"] = checksum + _head_checksum(text, spinor.potentials, mesh)
        for name, inner in zip(("potential_1", "potential_2"), spinor.potentials, strict=True):
            if inner:
                file.create_dataset(name, data=inner.series, dtype="<f8").attrs["thickness"] = inner.thickness
        for name, edges in zip(_EDGES, mesh.grading, strict=False):
            file.create_dataset(name, data=edges, dtype="<i8")
        offset = file.create_dataset("coefficients", shape, "<f8", dcpl=allocated).id.get_offset()
    assert len(image.getvalue()) <= offset, "HDF5 has put something behind the coefficients"
    return image.getvalue().ljust(offset, b"\0")


def cell_bytes(polynomials: CellPolynomials) -> memoryview:
    """The coefficients of some cells, as the file holds them."""
    return np.ascontiguousarray(polynomials.coefficients, "<f8").reshape(-1).view(np.uint8).data


def write_solution(path: Path, record: Record, spinor: Spinor) -> None:
    """Write a solution's file from one process, and keep a copy of any different file at that path."""
    require_target(path)
    save_file(path, file_head(record, spinor, cells_checksum(spinor.polynomials)), cell_bytes(spinor.polynomials))


def read_solution(path: Path) -> tuple[Record, Spinor]:
    """The attributes and the spinor in a solution's file. Raises InputError for a foreign or damaged one."""
    return read_hdf5(path, SOLUTION_FORMAT, _VERSION, _read)


def _read(file: h5py.File) -> tuple[Record, Spinor]:
    text = stored_values(file["record"]).decode()
    record = {key: _typed(value, key in _DECIMALS) for key, value in json.loads(text).items()}
    nuclei = Nuclei(record["R"], record["charges"], record["radii"], record["nucleus"] or DEFAULT_SHAPE)
    grading = tuple(tuple(stored_values(file[name]).tolist()) for name in _EDGES if record.get("graded"))
    mesh = Mesh(record["cells"], record["order"], record["nu"], record["d_max"], grading)
    potentials = tuple(
        InnerPotential(float(file[name].attrs["thickness"]), stored_values(file[name])) if radius else None
        for name, radius in zip(("potential_1", "potential_2"), nuclei.radii, strict=True)
    )
    polynomials = CellPolynomials(mesh, float(nuclei.R), nuclei.mirrored, stored_values(file["coefficients"]))
    if polynomials.coefficients.shape != _shape(mesh, nuclei):
        raise ValueError("its coefficients do not fit its mesh")
    if file.attrs["checksum"] != cells_checksum(polynomials) + _head_checksum(text, potentials, mesh):
        raise ValueError("its contents do not match their checksum")
    orbital = Orbital.named(record["state"], nuclei.mirrored)
    problem = DiracProblem(nuclei, orbital, record["alpha_inverse"], record["precision"])
    return record, Spinor(problem, float(record["energy"]), polynomials, potentials)


def _typed(value: Any, is_decimal: bool) -> Any:
    if isinstance(value, list):
        return tuple(_typed(each, is_decimal) for each in value)
    return Decimal(value) if is_decimal and value is not None else value


def _shape(mesh: Mesh, nuclei: Nuclei) -> tuple[int, ...]:
    return mesh.cells * mesh.t_cells(nuclei.mirrored), 2, mesh.order + 1, mesh.order + 1


def _head_checksum(text: str, potentials: InnerPotentials, mesh: Mesh) -> int:
    tables = (np.append(inner.series, inner.thickness).astype("<f8").tobytes() for inner in potentials if inner)
    return zlib.crc32(text.encode() + b"".join([*tables, *(np.array(each, "<i8").tobytes() for each in mesh.grading)]))
