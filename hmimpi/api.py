"""The public functions. NumPy is imported only by those that need it, so that a look-up starts at once."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from hmimpi.catalogue.contents import Catalogue
from hmimpi.catalogue.records import records, with_projections
from hmimpi.catalogue.sources import Source, catalogue_of
from hmimpi.common.arguments import one_or_several, real_number, require_double, rounding_of, shown, yes_or_no
from hmimpi.common.arithmetic_settings import with_default_arithmetic
from hmimpi.common.blas import claim_blas_buffer
from hmimpi.common.flat_rows import flattened, in_released_order
from hmimpi.common.quantum_numbers import Numbers, numbers_of
from hmimpi.common.shifts import Budget
from hmimpi.errors import InputError
from hmimpi.theory.state import State

if TYPE_CHECKING:
    from hmimpi.theory.energy.transition import Transition
    from hmimpi.theory.spin.spectrum import Line, Sublevel
    from hmimpi.theory.spin.structure import SpinStructure
    from hmimpi.theory.vibration.radial_function import Vibration
    from hmimpi.trap.fit_result import Fit, FittedValue
    from hmimpi.trap.matching import Criteria
    from hmimpi.trap.search import Identification
    from hmimpi.trap.table import Table

#: Hz. A field that is known to 1e-8 moves a spin flip at 4 T by half of this.
DEFAULT_TOLERANCE = 2000.0


@with_default_arithmetic
def g_factor(ion: str, v: int, N: int, *, source: Source = None, codata: int | None = None) -> State:
    """The level (v, N) of an ion such as "HD+", as a `State` with its g factors, their terms and uncertainties.

    `source` is a scan's HDF5 file, or the states.json that `post` made of one; without it the tables in the package are
    used. `codata` is 2018 or 2022; the default is the source's, and 2018 for the tables. Raises LevelUnavailable for a
    level that has no value there, and InputError for any other bad argument.
    """
    return catalogue_of(ion, source, codata).find(v, N)


@with_default_arithmetic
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
    """A dict for each selected level that has a value, with the keys of `lookup --json`, for pandas.DataFrame.

    `v`, `N` and `M` are each a number, several, or "all". With `M` there is a dict for each projection of N on the
    field, and with a `field` (tesla) each has its Larmor frequency. Raises LevelUnavailable if no level has a value.
    """
    field = None if field is None else real_number("the field", field, "tesla", low=0)
    catalogue = catalogue_of(ion, source, codata)
    return records(catalogue, with_projections(catalogue.select(v, N), M), field)


@with_default_arithmetic
def spin_structure(
    ion: str, v: int, N: int, *, source: Source = None, codata: int | None = None, improved: bool = False
) -> "SpinStructure":
    """The hyperfine and Zeeman structure of a level. The arguments and errors are those of `g_factor`.

    `improved` takes hmimpi's own g, which is not peer reviewed, in place of the paper's.
    """
    catalogue = catalogue_of(ion, source, codata)
    return catalogue.structure(catalogue.find(v, N), improved)


@with_default_arithmetic
def vibration(ion: str, v: int, N: int, *, source: Source = None, codata: int | None = None) -> "Vibration":
    """A level's vibrational wavefunction, and averages over it. The arguments and errors are those of `g_factor`."""
    catalogue = catalogue_of(ion, source, codata)
    return catalogue.vibration(catalogue.find(v, N))


@with_default_arithmetic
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
    return catalogue.transitions.between(catalogue.find(*levels[0]), catalogue.find(*levels[1]), via)


@with_default_arithmetic
def find_transitions(
    ion: str | None,
    v: Numbers = "all",
    N: Numbers = "all",
    *,
    window: Sequence[float] | None = None,
    via: str | None = None,
    down: bool = False,
    source: Source = None,
    codata: int | None = None,
) -> "list[Transition]":
    """The spin-averaged transitions up from the levels (v, N), or `down` from them, sorted by frequency.

    `window` is the lowest and the highest laser frequency in Hz, which for two photons is half the transition's. `via`
    is as for `transition`; the default is dipole and quadrupole together.
    """
    return transitions_in(catalogue_of(ion, source, codata), v, N, window, via, down)


def transitions_in(
    catalogue: Catalogue, v: Numbers, N: Numbers, window: Sequence[float] | None, via: str | None, down: bool
) -> "list[Transition]":
    """As `find_transitions`, but for a `Catalogue` of levels that is already loaded."""
    from hmimpi.theory.energy.selection_rules import ONE_PHOTON, named_kind

    ends = [0, math.inf] if window is None else one_or_several("the window", window)
    if len(ends) != 2:
        raise InputError(f"the window must be two frequencies in Hz, not {shown(window)}")
    ends = sorted(ends if window is None else (real_number("the window", each, "Hz", low=0) for each in ends))
    if ends[1] < 1:
        raise InputError(f"the window must be two frequencies in Hz, and {shown(window)} look like wavelengths")
    kinds, down = list(ONE_PHOTON) if via is None else [named_kind(via)], yes_or_no("down", down)
    if kinds == ["dipole"] and catalogue.described.has_like_nuclei:
        raise InputError(f"{catalogue.ion} has no dipole; its transitions are quadrupole or two-photon")
    chosen = list(filter(catalogue.can_exist, catalogue.select(v, N)))
    found = (each for kind in kinds for each in catalogue.transitions.joining(chosen, kind, down, ends))
    return sorted(found, key=lambda each: each.frequency_hz)


@with_default_arithmetic
def identify_state(
    ion: str | None,
    lines: Iterable[float] | float | None = None,
    *,
    table: "Table | None" = None,
    field: float | None = None,
    field_unc: float | None = None,
    cyclotron: float | None = None,
    cyclotron_unc: float | None = None,
    columns: str | Sequence[str] | None = None,
    sheet: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    v: Numbers = "all",
    N: Numbers = "all",
    kind: str = "spin-flip",
    min_strength: float | None = None,
    source: Source = None,
    codata: int | None = None,
) -> "Identification":
    """Find the levels that explain all the measured `lines` (Hz), in a `field` (T) or at a `cyclotron` frequency (Hz).

    `field_unc` or `cyclotron_unc` is the error of that one reading. In place of `lines`, a `table` is the path of a
    text table or a workbook, or its columns, and may give each row its own field. `columns` names those in order, and
    `sheet` picks a workbook's sheet. A line may be off by `tolerance` (Hz) plus three standard uncertainties. `v` and
    `N` narrow the search. `kind` and `min_strength` select the lines that count, as in `SpinStructure.lines`.
    """
    claim_blas_buffer()
    from hmimpi.trap.matching import LevelLines
    from hmimpi.trap.measurements import Measurements
    from hmimpi.trap.search import search
    from hmimpi.trap.table import read_table

    criteria = _criteria(tolerance, kind, min_strength)
    setting, unc = _setting(field, field_unc, cyclotron, cyclotron_unc)
    if (lines is None) == (table is None):
        raise InputError("give either the lines or a table")
    if table is not None:
        measured = read_table(table, setting, cyclotron is not None, False, unc, columns, sheet, v, N)
    elif columns is not None or sheet is not None:
        raise InputError("the columns and the sheet go with a table")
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
        measured = Measurements.in_one_field(frequencies, setting, unc, cyclotron is not None)
    levels = _structures(catalogue_of(ion, source, codata), v, N)
    return search([LevelLines(level, measured, criteria) for level in levels], measured)


@with_default_arithmetic
def fit_lines(
    ion: str | None,
    table: "Table",
    *,
    free: str | Sequence[str] = ("g_s",),
    v: Numbers = "all",
    N: Numbers = "all",
    field: float | None = None,
    field_unc: float | None = None,
    cyclotron: float | None = None,
    cyclotron_unc: float | None = None,
    columns: str | Sequence[str] | None = None,
    sheet: str | None = None,
    tolerance: float = DEFAULT_TOLERANCE,
    kind: str = "spin-flip",
    min_strength: float | None = None,
    improved: bool = False,
    source: Source = None,
    codata: int | None = None,
) -> "Fit | Any":
    """Find the level that a table's lines belong to, and fit its `free` coefficients, or "field", to them.

    The other coefficients stay constrained by their theoretical uncertainties. The arguments are those of
    `identify_state` and `spin_structure`. Raises InputError for what the rows cannot determine. If the table's columns
    v and N name several levels, the result is a list, with a `Fit` for each. Read a fit's `warnings`.
    """
    claim_blas_buffer()
    from hmimpi.trap.fitting import checked_names
    from hmimpi.trap.level_choice import fit_levels
    from hmimpi.trap.table import read_table

    require_double("the field or the cyclotron frequency", field, cyclotron)
    criteria, names = _criteria(tolerance, kind, min_strength), checked_names(free)
    setting, unc = _setting(field, field_unc, cyclotron, cyclotron_unc)
    measured = read_table(table, setting, cyclotron is not None, True, unc, columns, sheet, v, N)
    catalogue = catalogue_of(ion, source, codata)

    def find(*level: int) -> "SpinStructure | None":
        asked = zip(level, (numbers_of("v", v), numbers_of("N", N)), strict=True)
        is_asked = all(numbers is None or number in numbers for number, numbers in asked)
        return catalogue.structure(catalogue.find(*level), improved) if is_asked else None

    fits = fit_levels(_structures(catalogue, v, N, improved), find, measured, criteria, names)
    return fits[0] if len(fits) == 1 else fits


def covariance(a: "FittedValue | Transition", b: "FittedValue | Transition") -> float:
    """The covariance of two values of one call of `fit_lines`, or of the frequencies of two transitions of one ion.

    Raises InputError for any other pair, since their shared errors are not known.
    """
    first, second = (getattr(each, "budget", None) for each in (a, b))
    if not (isinstance(first, Budget) and isinstance(second, Budget)):
        raise InputError(
            f"a covariance needs two fitted values or transitions with budgets, not {shown(a)} and {shown(b)}"
        )
    if first.origin is None or first.origin != second.origin:
        raise InputError(
            "nothing says what these two results share; they must be values of one call of fit_lines, or transitions "
            "of one ion with the same constants"
        )
    return first.shifts.covariance(second.shifts)


def as_rows(things: "Iterable[Line | Sublevel | Transition | Fit] | Fit") -> list[dict[str, Any]]:
    """Lines, components, sublevels or transitions as flat dicts, which pandas.DataFrame takes as they are.

    A `Fit` gives a row for each free coefficient; its `lines` give one for each measurement.
    """
    from hmimpi.theory.energy.transition import Transition
    from hmimpi.theory.spin.spectrum import Line, Sublevel
    from hmimpi.trap.fit_result import Fit

    rows = []
    for item in one_or_several("the lines or sublevels", things):
        if isinstance(item, Fit):
            about = {name: getattr(item, name) for name in ("ion", "v", "N", "chi2", "dof")}
            rows += [
                in_released_order("fit", {"name": name} | flattened(vars(value)) | about)
                for name, value in item.values.items()
            ]
        elif isinstance(item, Line | Sublevel | Transition):
            rows.append(flattened(vars(item)))
        else:
            raise InputError(f"as_rows takes lines, sublevels, transitions or fits, not {shown(things)}")
    return rows


def _criteria(tolerance: float, kind: str, min_strength: float | None) -> "Criteria":
    from hmimpi.theory.spin.structure import least_strength
    from hmimpi.trap.matching import Criteria

    weakest = least_strength(kind, min_strength)
    return Criteria(real_number("the tolerance", tolerance, "Hz", low=0), weakest, flips_only=kind != "all")


def _setting(
    field: float | None, field_unc: float | None, cyclotron: float | None, cyclotron_unc: float | None
) -> tuple[float | None, float]:
    """The pair (field in tesla or cyclotron frequency in Hz, its uncertainty); (None, 0.0) if neither is given.

    Raises InputError if both are given, or an uncertainty without its value.
    """
    if field is not None and cyclotron is not None:
        raise InputError("give either the field or the cyclotron frequency")
    if (field is None and field_unc is not None) or (cyclotron is None and cyclotron_unc is not None):
        raise InputError(
            "field_unc goes with field, and cyclotron_unc with cyclotron; a table has columns of those names"
        )
    if field is None and cyclotron is None:
        return None, 0.0
    name, unit = ("the field", "tesla") if cyclotron is None else ("the cyclotron frequency", "Hz")
    value, unc = (field, field_unc) if cyclotron is None else (cyclotron, cyclotron_unc)
    setting = real_number(name, value, unit, low=0)
    return setting, 0.0 if unc is None else real_number(f"the uncertainty of {name}", unc, low=0, high=setting)


def _structures(catalogue: Catalogue, v: Numbers, N: Numbers, improved: bool = False) -> "list[SpinStructure]":
    """The spin structures of the selected levels that the Pauli principle allows; of them all, if it allows none."""
    states = catalogue.select(v, N)
    return [catalogue.structure(state, improved) for state in list(filter(catalogue.can_exist, states)) or states]
