"""Where levels are looked up: in the tables of the package, or in a user's own results."""

import os
import re
from functools import cache
from importlib.resources import files
from pathlib import Path

from hmimpi.catalogue.contents import Catalogue
from hmimpi.catalogue.editions import in_edition
from hmimpi.catalogue.json_format import MAX_BYTES, from_json
from hmimpi.common.arguments import file_path, first_few, shown, whole_number
from hmimpi.common.blas import claim_blas_buffer
from hmimpi.common.constants import CODATA, IONS, file_stem, known_ion
from hmimpi.common.text_files import read_limited
from hmimpi.errors import ANTIMATTER, InputError, warn

#: A scan's file or a states.json; None stands for the tables in the package.
Source = str | os.PathLike[str] | None


def catalogue_of(ion: str | None, source: Source, codata: int | None = None) -> Catalogue:
    """Load an ion's levels from the file `source`, or for None from the tables in the package.

    They are converted to the CODATA edition `codata`, unless that is None. With a `source` the ion's name is only a
    check, and may be None. Raises InputError for a bad argument or file.
    """
    if not isinstance(ion, str) and (ion is not None or source is None):
        raise InputError(f"the ion must be a name such as 'HD+', not {shown(ion)}")
    if codata is not None and (codata := whole_number("the CODATA edition", codata)) not in CODATA:
        raise InputError(f"the CODATA edition must be {' or '.join(map(str, CODATA))}, not {codata}")
    known = None if ion is None else known_ion(ion) or known_ion(f"{ion}+")
    if source is None:
        if not known:
            hint = f". {ANTIMATTER}" if re.search(r"[-−⁻]\s*$|^\s*anti", str(ion), re.IGNORECASE) else ""
            raise InputError(f"there is no table for {ion!r}; the package has {', '.join(IONS)}{hint}")
        return _shipped_in(known, codata) if codata else _shipped(known)
    catalogue = _from_file(file_path("the source", source))
    if ion is not None and catalogue.ion not in (known, ion.strip()):
        raise InputError(f"{source} holds {catalogue.ion!r}, not {known or ion.strip()!r}")
    return in_edition(catalogue, codata) if codata else catalogue


@cache
def _shipped_in(ion: str, codata: int) -> Catalogue:
    return in_edition(_shipped(ion), codata)


@cache
def _shipped(ion: str) -> Catalogue:
    table = files("hmimpi.catalogue") / "shipped" / f"{file_stem(ion)}.json"
    return from_json(table.read_bytes(), str(table), trusted=True)


def _from_file(path: Path) -> Catalogue:
    if os.path.isdir(path) or path.suffix.lower() == ".csv":  # noqa: PTH112 - Path.is_dir can raise
        raise InputError(f"cannot look up in {path}; name a scan's FILE.h5, or the states.json that `post` writes")
    if path.suffix.lower() == ".json":
        catalogue, failures = from_json(read_limited(path, MAX_BYTES, "a states.json"), str(path)), []
    else:
        claim_blas_buffer()
        from hmimpi.catalogue.analysis import analyse  # NumPy, SciPy and h5py, which the tables do not need

        analysis = analyse(path)
        catalogue, failures = analysis.catalogue, analysis.failures
    for doubt in filter(None, [catalogue.outdated, first_few(failures, "; "), *catalogue.described.doubts]):
        warn(f"{path}: {doubt}")
    return catalogue
