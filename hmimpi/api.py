"""The public functions. NumPy is imported only by those that need it, so that a look-up starts at once."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from hmimpi.catalogue.records import records, with_projections
from hmimpi.catalogue.sources import Source, catalogue_of
from hmimpi.common.arguments import one_or_several, real_number
from hmimpi.common.quantum_numbers import Numbers
from hmimpi.errors import InputError
from hmimpi.theory.state import State

if TYPE_CHECKING:
    from hmimpi.theory.spin.structure import SpinStructure
    from hmimpi.trap.search import Identification

#: Hz. A field that is known to 1e-8 moves a spin flip at 4 T by half of this.
DEFAULT_TOLERANCE = 2000.0


def g_factor(ion: str, v: int, N: int, *, source: Source = None, codata: int | None = None) -> State:
    """The level (v, N) of an ion such as "HD+".

    `source` is a scan's HDF5 file, or the states.json that `post` made of one; without it the tables
    in the package answer. `codata` is 2018 or 2022; the default is the source's, and 2018 for the tables.
    Raises LevelUnavailable for a level that has no value there, and InputError for any other bad argument.
    """
    return catalogue_of(ion, source, codata).find(v, N)


def g_table(
    ion: str | None = None,
    v: Numbers = "all",
    N: Numbers = "all",
    M: Numbers = None,
    *,
    field: float | None = None,
    source: Source = None,
    codata: int | None = None,
) -> list[dict[str, Any]]:
    """A record for each of those levels that has a value, with the keys of `lookup --json`; pandas.DataFrame takes it.

    With `M` there is one for each projection, and with a `field` (tesla) each has its Larmor frequency.
    """
    catalogue = catalogue_of(ion, source, codata)
    field = None if field is None else real_number("the field", field, "tesla", low=0)
    return records(catalogue, with_projections(catalogue.select(v, N), M), field)


def spin_structure(
    ion: str, v: int, N: int, *, source: Source = None, codata: int | None = None, improved: bool = False
) -> "SpinStructure":
    """The hyperfine and Zeeman structure of a level. The arguments and errors are those of `g_factor`.

    `improved` takes hmimpi's own g, which is not peer reviewed, in place of the paper's.
    """
    catalogue = catalogue_of(ion, source, codata)
    return catalogue.structure(catalogue.find(v, N), improved)


def identify_state(
    ion: str | None,
    lines: Iterable[float],
    *,
    field: float | None = None,
    cyclotron: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    v: Numbers = "all",
    N: Numbers = "all",
    kind: str = "spin-flip",
    min_strength: float | None = None,
    source: Source = None,
    codata: int | None = None,
) -> "Identification":
    """The levels that explain all the measured `lines` (Hz), in a `field` (tesla) or at a `cyclotron` frequency (Hz).

    `v` and `N` narrow the search. `kind` and `min_strength` say how weak a line may be, as in `SpinStructure.lines`.
    """
    from hmimpi.theory.spin.spectrum import Spectrum
    from hmimpi.theory.spin.structure import field_of, least_strength
    from hmimpi.trap.search import search

    measured = [real_number("a line", each, "Hz", low=0) for each in one_or_several("the lines", lines)]
    if not measured or not all(measured):
        raise InputError("the lines must be one or more positive frequencies in Hz")
    tolerance, weakest = real_number("the tolerance", tolerance, "Hz", low=0), least_strength(kind, min_strength)
    catalogue = catalogue_of(ion, source, codata)
    levels = [catalogue.structure(state) for state in catalogue.select(v, N)]
    existing = [level for level in levels if level.I1 or not (level.alike and level.N % 2)]
    spectra = [Spectrum(level, field_of(level, field, cyclotron)) for level in existing or levels]
    return search(spectra, measured, tolerance, weakest, kind != "all")
