"""The file of one Dirac solution. It is a small head that h5py makes, followed by the coefficients as plain bytes."""

import io
import json
import zlib
from collections.abc import Mapping, Sequence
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
from hmimpi.solvers.twocentre.coulomb import InnerPotential
from hmimpi.solvers.twocentre.nuclei import DEFAULT_SHAPE, Nuclei
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem
from hmimpi.solvers.twocentre.spinor import Spinor

# Version 1 had only equal cells, and one mesh.
_VERSION = 2
_EDGES, _POTENTIALS, _COARSER = ("edges_s", "edges_t"), ("potential_1", "potential_2"), "coarser"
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


def file_head(record: Record, spinors: Sequence[Spinor], checksum: int) -> bytes:
    """The bytes of a solution's file up to its coefficients, whose `cells_checksum` is given.

    Of the first of the `spinors` it needs no cells. Any second one is the state on a coarser mesh, and goes in whole.
    """
    image, text, spinor = io.BytesIO(), record_json(record), spinors[0]
    with built_in(image, SOLUTION_FORMAT, _VERSION) as file:
        file.attrs["release"], file["record"] = fixed_text(VERSION), fixed_text(text)
        file.attrs["checksum"] = checksum + _head_checksum(text, spinors)
        file.attrs["reversals"] = spinor.reversals
        for name, inner in zip(_POTENTIALS, spinor.potentials, strict=True):
            if inner:
                file.create_dataset(name, data=inner.series, dtype="<f8").attrs["thickness"] = inner.thickness
        for coarser in spinors[1:]:
            group = file.create_group(_COARSER)
            group.attrs.update(cells=coarser.polynomials.mesh.cells, energy=coarser.energy)
            group.create_dataset("coefficients", data=coarser.polynomials.coefficients, dtype="<f8")
        for each, folder in zip(spinors, ("", _COARSER), strict=False):
            for name, edges in zip(_EDGES, each.polynomials.mesh.grading, strict=False):
                file.create_dataset(f"{folder}/{name}", data=edges, dtype="<i8")
        cells = file.create_dataset("coefficients", _shape(spinor.polynomials.mesh, spinor.problem.nuclei), "<f8")
        cells[0, 0, 0, 0] = 0  # only now do they get their place, which is the end of the file
        offset = cells.id.get_offset()
        assert file.id.get_filesize() <= offset + cells.nbytes, "HDF5 has put something behind the coefficients"
    return image.getvalue()[:offset]


def cell_bytes(polynomials: CellPolynomials) -> memoryview:
    """The coefficients of some cells, as the file holds them."""
    return np.ascontiguousarray(polynomials.coefficients, "<f8").reshape(-1).view(np.uint8).data


def write_solution(path: Path, record: Record, spinors: Sequence[Spinor]) -> None:
    """Write a solution's file from one process, and keep a copy of any different file at that path."""
    require_target(path)
    cells = spinors[0].polynomials
    save_file(path, file_head(record, spinors, cells_checksum(cells)), cell_bytes(cells))


def read_solution(path: Path) -> tuple[Record, list[Spinor]]:
    """The attributes and the spinors in a solution's file. Raises InputError for a foreign or damaged one."""
    return read_hdf5(path, SOLUTION_FORMAT, _VERSION, _read)


def _read(file: h5py.File) -> tuple[Record, list[Spinor]]:
    text = stored_values(file["record"]).decode()
    record = {key: _typed(value, key in _DECIMALS) for key, value in json.loads(text).items()}
    nuclei = Nuclei(record["R"], record["charges"], record["radii"], record["nucleus"] or DEFAULT_SHAPE)
    orbital = Orbital.named(record["state"], nuclei.mirrored)
    problem = DiracProblem(nuclei, orbital, record["alpha_inverse"], record["precision"])
    potentials = tuple(
        InnerPotential(float(file[name].attrs["thickness"]), stored_values(file[name])) if radius else None
        for name, radius in zip(_POTENTIALS, nuclei.radii, strict=True)
    )

    def spinor(group: h5py.Group, own: Mapping[str, Any]) -> Spinor:
        grading = tuple(tuple(stored_values(group[name]).tolist()) for name in _EDGES if record.get("graded"))
        mesh = Mesh(int(own["cells"]), record["order"], record["nu"], record["d_max"], grading)
        polynomials = CellPolynomials(mesh, float(nuclei.R), nuclei.mirrored, stored_values(group["coefficients"]))
        if polynomials.coefficients.shape != _shape(mesh, nuclei):
            raise ValueError("its coefficients do not fit its mesh")
        return Spinor(problem, float(own["energy"]), polynomials, potentials, int(file.attrs.get("reversals", 0)))

    spinors = [spinor(file, record), *([spinor(file[_COARSER], file[_COARSER].attrs)] if _COARSER in file else [])]
    if file.attrs["checksum"] != cells_checksum(spinors[0].polynomials) + _head_checksum(text, spinors):
        raise ValueError("its contents do not match their checksum")
    return record, spinors


def _typed(value: Any, is_decimal: bool) -> Any:
    if isinstance(value, list):
        return tuple(_typed(each, is_decimal) for each in value)
    return Decimal(value) if is_decimal and value is not None else value


def _shape(mesh: Mesh, nuclei: Nuclei) -> tuple[int, ...]:
    return mesh.cells * mesh.t_cells(nuclei.mirrored), 2, mesh.order + 1, mesh.order + 1


def _head_checksum(text: str, spinors: Sequence[Spinor]) -> int:
    """The checksum of all but the last mesh's coefficients. What version 1 lacks adds nothing where it is absent."""
    first, *coarser = spinors
    arrays = [np.append(inner.series, inner.thickness) for inner in first.potentials if inner]
    arrays += [np.array(edges) for each in spinors for edges in each.polynomials.mesh.grading]
    arrays += [np.append(each.polynomials.coefficients, each.energy) for each in coarser]
    return zlib.crc32(text.encode() + b"".join(each.astype("<f8").tobytes() for each in arrays), first.reversals)
