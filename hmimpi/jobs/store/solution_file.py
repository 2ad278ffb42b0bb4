"""The file of one Dirac solution. It is written as a draft, in steps that several ranks can share, and then renamed."""

import json
import os
import shutil
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hmimpi._version import VERSION
from hmimpi.errors import HmimpiError
from hmimpi.jobs.store.atomic import draft_beside, keep_copy, make_folder, require_target
from hmimpi.jobs.store.layout import SOLUTION_FORMAT
from hmimpi.jobs.store.reading import read_hdf5
from hmimpi.jobs.store.writing import fixed_text
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.fem.polynomials import CellPolynomials
from hmimpi.solvers.twocentre.nuclei import DEFAULT_SHAPE, Nuclei
from hmimpi.solvers.twocentre.orbital import Orbital
from hmimpi.solvers.twocentre.spinor import InnerPotential, Spinor

_VERSION = 1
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


@dataclass(frozen=True)
class Draft:
    """A solution's file under a temporary name, complete but for the coefficients, which start at byte `offset`."""

    target: Path
    path: Path
    offset: int

    @classmethod
    def begin(cls, target: Path, record: Record, spinor: Spinor, checksum: int) -> "Draft":
        """Create the draft for a `target` path. `checksum` is the `cells_checksum` of the whole spinor."""
        require_target(target)
        target, mesh, text = Path(os.path.realpath(target)), spinor.polynomials.mesh, record_json(record)
        make_folder(target.parent)
        path, shape = draft_beside(target), _shape(mesh, spinor.nuclei)
        allocated = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
        allocated.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
        with cls(target, path, 0).or_discard(), path.open("x+b") as stream, h5py.File(stream, "w") as file:
            file.attrs["format"], file.attrs["format_version"] = fixed_text(SOLUTION_FORMAT), _VERSION
            file.attrs["release"], file["record"] = fixed_text(VERSION), fixed_text(text)
            file.attrs["checksum"] = checksum + _head_checksum(text, spinor.potentials)
            for name, inner in zip(("potential_1", "potential_2"), spinor.potentials, strict=True):
                if inner:
                    file.create_dataset(name, data=inner.series, dtype="<f8").attrs["thickness"] = inner.thickness
            return cls(target, path, file.create_dataset("coefficients", shape, "<f8", dcpl=allocated).id.get_offset())

    def write(self, polynomials: CellPolynomials) -> None:
        """Write some cells' coefficients at their place in the file, as plain bytes and without HDF5."""
        cells = np.ascontiguousarray(polynomials.coefficients, "<f8")
        with self.or_discard(), self.path.open("r+b") as stream:
            stream.seek(self.offset + polynomials.first_cell * cells[:1].nbytes)
            stream.write(cells.reshape(-1).data)
            stream.flush()
            os.fsync(stream.fileno())

    def require_written(self, polynomials: CellPolynomials) -> None:
        """Read some cells' coefficients back, and raise an error unless they are as they should be."""
        with self.or_discard(), self.path.open("rb") as stream:
            stream.seek(self.offset + polynomials.first_cell * polynomials.coefficients[:1].nbytes)
            if any(stream.read(cell.nbytes) != cell.astype("<f8").tobytes() for cell in polynomials.coefficients):
                raise HmimpiError("not all cells reached it; is the disk full?")

    def finish(self) -> Path | None:
        """Rename the draft to its `target`. Returns the path of the copy kept of an earlier file there, or None."""
        with self.or_discard():
            with self.path.open("rb") as stream:
                os.fsync(stream.fileno())
            kept = keep_copy(self.target) if self.target.exists() else None
            with suppress(OSError):  # there is no earlier file, or the file system has no modes
                shutil.copymode(self.target, self.path)
            self.path.replace(self.target)
        return kept

    @contextmanager
    def or_discard(self) -> Iterator[None]:
        """A context that, after a failure, removes the draft and raises HmimpiError."""
        try:
            yield
            return
        except (OSError, RuntimeError, HmimpiError) as error:
            cause = getattr(error, "strerror", None) or str(error)
        with suppress(OSError):
            self.path.unlink()
        raise HmimpiError(f"cannot write {self.target}: {cause}")


def write_solution(path: Path, record: Record, spinor: Spinor) -> Path | None:
    """Write a solution's file from one process. Returns the path of the copy kept of an earlier file, or None."""
    draft = Draft.begin(path, record, spinor, cells_checksum(spinor.polynomials))
    draft.write(spinor.polynomials)
    return draft.finish()


def read_solution(path: Path) -> tuple[Record, Spinor]:
    """The attributes and the spinor in a solution's file. Raises InputError for a foreign or damaged one."""
    return read_hdf5(path, SOLUTION_FORMAT, _VERSION, _read)


def _read(file: h5py.File) -> tuple[Record, Spinor]:
    text = _stored(file["record"]).decode()
    record = {key: _typed(value, key in _DECIMALS) for key, value in json.loads(text).items()}
    nuclei = Nuclei(record["R"], record["charges"], record["radii"], record["nucleus"] or DEFAULT_SHAPE)
    mesh = Mesh(record["cells"], record["order"], record["nu"], record["d_max"])
    potentials = tuple(
        InnerPotential(float(file[name].attrs["thickness"]), _stored(file[name])) if radius else None
        for name, radius in zip(("potential_1", "potential_2"), nuclei.radii, strict=True)
    )
    polynomials = CellPolynomials(mesh, float(nuclei.R), nuclei.mirrored, _stored(file["coefficients"]))
    if polynomials.coefficients.shape != _shape(mesh, nuclei):
        raise ValueError("its coefficients do not fit its mesh")
    if file.attrs["checksum"] != cells_checksum(polynomials) + _head_checksum(text, potentials):
        raise ValueError("its contents do not match their checksum")
    orbital = Orbital.named(record["state"], nuclei.mirrored)
    return record, Spinor(
        nuclei, orbital, float(record["alpha_inverse"]), float(record["energy"]), polynomials, potentials
    )


def _stored(dataset: h5py.Dataset) -> Any:
    """A dataset's values, after a check of its size, since a damaged shape could ask for any amount of memory."""
    if not dataset.nbytes == dataset.id.get_storage_size() <= dataset.file.id.get_filesize():
        raise ValueError(f"{dataset.name[1:]} has the wrong size")
    return dataset[()]


def _typed(value: Any, is_decimal: bool) -> Any:
    if isinstance(value, list):
        return tuple(_typed(each, is_decimal) for each in value)
    return Decimal(value) if is_decimal and value is not None else value


def _shape(mesh: Mesh, nuclei: Nuclei) -> tuple[int, ...]:
    return mesh.cells * mesh.t_cells(nuclei.mirrored), 2, mesh.order + 1, mesh.order + 1


def _head_checksum(text: str, potentials: tuple[InnerPotential | None, ...]) -> int:
    tables = (np.append(inner.series, inner.thickness).astype("<f8").tobytes() for inner in potentials if inner)
    return zlib.crc32(text.encode() + b"".join(tables))
