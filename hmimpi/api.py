"""The public functions. NumPy is imported only by those that need it, so that a look-up starts at once."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hmimpi.catalogue.contents import Catalogue
from hmimpi.catalogue.records import records, with_projections
from hmimpi.catalogue.sources import Source, catalogue_of
from hmimpi.common.arguments import one_or_several, real_number, require_double, rounding_of, shown
from hmimpi.common.flat_rows import flattened
from hmimpi.common.own_settings import with_own_settings
from hmimpi.common.quantum_numbers import Numbers
from hmimpi.errors import InputError
from hmimpi.theory.state import State

if TYPE_CHECKING:
    from hmimpi.theory.energy.transition import Transition
    from hmimpi.theory.spin.spectrum import Line, Sublevel
    from hmimpi.theory.spin.structure import SpinStructure
    from hmimpi.trap.fitting import Fit
    from hmimpi.trap.search import Criteria, Identification
    from hmimpi.trap.table import Table

#: Hz. A field that is known to 1e-8 moves a spin flip at 4 T by half of this.
DEFAULT_TOLERANCE = 2000.0


@with_own_settings
def g_factor(ion: str, v: int, N: int, *, source: Source = None, codata: int | None = None) -> State:
    """The level (v, N) of an ion such as "HD+".

    `source` is a scan's HDF5 file, or the states.json that `post` made of one; without it the tables
    in the package answer. `codata` is 2018 or 2022; the default is the source's, and 2018 for the tables.
    Raises LevelUnavailable for a level that has no value there, and InputError for any other bad argument.
    """
    return catalogue_of(ion, source, codata).find(v, N)


@with_own_settings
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
    field = None if field is None else real_number("the field", field, "tesla", low=0)
    catalogue = catalogue_of(ion, source, codata)
    return records(catalogue, with_projections(catalogue.select(v, N), M), field)


@with_own_settings
def spin_structure(
    ion: str, v: int, N: int, *, source: Source = None, codata: int | None = None, improved: bool = False
) -> "SpinStructure":
    """The hyperfine and Zeeman structure of a level. The arguments and errors are those of `g_factor`.

    `improved` takes hmimpi's own g, which is not peer reviewed, in place of the paper's.
    """
    catalogue = catalogue_of(ion, source, codata)
    return catalogue.structure(catalogue.find(v, N), improved)


@with_own_settings
def transition(
    ion: str,
    first: tuple[int, int],
    second: tuple[int, int],
    *,
    via: str | None = None,
    source: Source = None,
    codata: int | None = None,
) -> "Transition":
    """The spin-averaged transition between two levels (v, N). `SpinStructure.components` gives its components.

    `via` is dipole, quadrupole, two-photon or two-photon-tensor; the default is the lowest multipole.
    """
    catalogue, levels = catalogue_of(ion, source, codata), [one_or_several("a level", each) for each in (first, second)]
    if any(len(level) != 2 for level in levels):
        raise InputError(f"each level must be a pair (v, N), not {shown(first)} and {shown(second)}")
    return catalogue.transition(catalogue.find(*levels[0]), catalogue.find(*levels[1]), via)


@with_own_settings
def identify_state(
    ion: str | None,
    lines: Iterable[float] | float | None = None,
    *,
    table: "Table | None" = None,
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

    In place of `lines`, a `table` is the path of a text table or its columns, and may give each row its own field.
    `v` and `N` narrow the search. `kind` and `min_strength` say how weak a line may be, as in `SpinStructure.lines`.
    """
    from hmimpi.trap.measurements import Measurements
    from hmimpi.trap.search import search
    from hmimpi.trap.table import read_table

    criteria, setting = _criteria(tolerance, kind, min_strength), _setting(field, cyclotron)
    if (lines is None) == (table is None):
        raise InputError("give either the lines or a table")
    if table is not None:
        measured = read_table(table, setting, cyclotron is not None, needs_uncertainty=False)
    elif hasattr(lines, "columns") or isinstance(lines, Mapping | os.PathLike):
        raise InputError("the lines must be frequencies; give a table as table=...")
    elif setting is None:
        raise InputError("give either the field or the cyclotron frequency")
    else:
        given = one_or_several("the lines", lines)
        if hasattr(lines, "to_numpy"):  # a Series hands its values out as Python floats, whatever they were
            given = list(lines.to_numpy())  # type: ignore[union-attr]
        require_double("a line", *(each for each in given if rounding_of(each) > criteria.tolerance))
        frequencies = [real_number("a line", each, "Hz", low=0) for each in given]
        if not frequencies or not all(frequencies):
            raise InputError("the lines must be one or more positive frequencies in Hz")
        measured = Measurements.in_one_field(frequencies, setting, cyclotron is not None)
    return search(_structures(catalogue_of(ion, source, codata), v, N), measured, criteria)


@with_own_settings
def fit_lines(
    ion: str | None,
    table: "Table",
    *,
    free: str | Sequence[str] = ("g_s",),
    v: Numbers = "all",
    N: Numbers = "all",
    field: float | None = None,
    cyclotron: float | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    kind: str = "spin-flip",
    min_strength: float | None = None,
    improved: bool = False,
    source: Source = None,
    codata: int | None = None,
) -> "Fit":
    """Find the level that a table's lines belong to, and fit its `free` coefficients to them.

    The other coefficients stay constrained by their theoretical uncertainties. The arguments are those of
    `identify_state` and `spin_structure`. Raises InputError for what the rows cannot determine.
    """
    from hmimpi.trap.fitting import checked_names, fit, only_level
    from hmimpi.trap.search import search
    from hmimpi.trap.table import read_table

    require_double("the field or the cyclotron frequency", field, cyclotron)
    criteria, names = _criteria(tolerance, kind, min_strength), checked_names(free)
    measured = read_table(table, _setting(field, cyclotron), cyclotron is not None, needs_uncertainty=True)
    catalogue = catalogue_of(ion, source, codata)
    state = catalogue.find(*only_level(search(_structures(catalogue, v, N, improved), measured, criteria)))
    return fit(catalogue.structure(state, improved), measured, criteria, names)


def as_rows(things: "Iterable[Line | Sublevel | Transition] | Fit") -> list[dict[str, Any]]:
    """Lines, components, sublevels or transitions as flat dicts, which pandas.DataFrame takes as they are.

    A `Fit` gives a row for each free coefficient; its `lines` give one for each measurement.
    """
    from hmimpi.theory.energy.transition import Transition
    from hmimpi.theory.spin.spectrum import Line, Sublevel
    from hmimpi.trap.fitting import Fit

    if isinstance(things, Fit):
        about = {name: getattr(things, name) for name in ("ion", "v", "N", "chi2", "dof")}
        return [{"name": name} | vars(value) | about for name, value in things.values.items()]
    items = one_or_several("the lines or sublevels", things)
    if not all(isinstance(item, Line | Sublevel | Transition) for item in items):
        raise InputError(f"as_rows takes lines, sublevels, transitions or a fit, not {shown(things)}")
    return [flattened(vars(item)) for item in items]


def _criteria(tolerance: float, kind: str, min_strength: float | None) -> "Criteria":
    from hmimpi.theory.spin.structure import least_strength
    from hmimpi.trap.search import Criteria

    weakest = least_strength(kind, min_strength)
    return Criteria(real_number("the tolerance", tolerance, "Hz", low=0), weakest, flips_only=kind != "all")


def _setting(field: float | None, cyclotron: float | None) -> float | None:
    """The field or the cyclotron frequency, whichever is given, if either is."""
    if field is not None and cyclotron is not None:
        raise InputError("give either the field or the cyclotron frequency")
    if cyclotron is not None:
        return real_number("the cyclotron frequency", cyclotron, "Hz", low=0)
    return None if field is None else real_number("the field", field, "tesla", low=0)


def _structures(catalogue: Catalogue, v: Numbers, N: Numbers, improved: bool = False) -> "list[SpinStructure]":
    """The spin structures of the levels that exist: like nuclei without spin have no odd N."""
    levels = [catalogue.structure(state, improved) for state in catalogue.select(v, N)]
    return [level for level in levels if level.I1 or not (level.alike and level.N % 2)] or levels
