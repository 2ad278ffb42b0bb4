"""The file states.json, which is also the form of the shipped tables. This module imports only the standard library."""

import json
from dataclasses import MISSING, fields
from typing import Annotated, Any, get_args, get_origin

from hmimpi.catalogue.contents import Catalogue
from hmimpi.common.arguments import shown
from hmimpi.common.description import describe
from hmimpi.common.quantum_numbers import Omission
from hmimpi.errors import InputError
from hmimpi.theory.columns import Part
from hmimpi.theory.energy.emission_curves import EmissionCurves
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.state import UNREVIEWED, UNREVIEWED_ENERGY, WHERE_THE_MODEL_HOLDS, State

#: The size of the largest states.json that is read: twenty times that of a whole ion.
MAX_BYTES = 64 * 1024 * 1024

_FORMAT_NAME = "hmimpi states"
# Version 1 had this layout too, but its reader took one fixed set of keys.
_FORMAT_VERSION = 2
# No real value comes near these sizes, and within them no sum or square overflows.
_SMALLEST, _LARGEST = 1e-100, 1e30
_MOST_POINTS = 5000
_POSITIVE = ("R_min", "g_s", "g_s_improved", "g_e", "mu_B", "numerical_unc", "numerical_improved_unc")
_NOT_NEGATIVE = ("_unc", "_num", "decay_rate", "admixture", "neighbour_gap", "neighbour_coupling")


# The columns that code reads without asking, once it has found one of them. Any other may be missing. Add no new
# column here: earlier files lack it.
_READ_TOGETHER = {
    Part.IMPROVED: "g_s_improved g_s_improved_unc g_t_improved g_t_improved_unc",
    Part.ENERGY: "energy_qed energy_qed_unc energy_qed_num energy_mesh_change energy_curve_change energy_basis_change "
    "energy_mixing_unc de_size de3_bethe de5_excess nuclear_kinetic density1 density2",
    Part.MOMENTS: "decay_rate_unc polarisability_s_unc polarisability_t_unc",
}


class _Damage(Exception):
    """The error that a states.json is malformed. `from_json` turns it into an InputError that names the file."""


def to_json(catalogue: Catalogue) -> bytes:
    """The contents of states.json for a catalogue, with a line for each state."""
    head = {"format": _FORMAT_NAME, "format_version": _FORMAT_VERSION, "ion": catalogue.ion, "origin": catalogue.origin}
    if any(state.g_s_improved for state in catalogue.states):
        head["note"] = UNREVIEWED
    if any(state.energy_qed for state in catalogue.states):
        head["energy_note"] = UNREVIEWED_ENERGY
    if catalogue.curves:
        head["curves"] = vars(catalogue.curves)
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in head.items()]
    for key, rows in (("omitted", catalogue.omitted), ("states", catalogue.states), ("spins", catalogue.spins)):
        lines.append(f'"{key}": [\n' + ",\n".join(json.dumps(vars(row)) for row in rows) + "\n]")
    return ("{\n" + ",\n".join(lines) + "\n}\n").encode()


def from_json(data: bytes, name: str, trusted: bool = False) -> Catalogue:
    """The inverse of `to_json`. Raises InputError, naming the file as `name`, if the data are not a sound states.json.

    Every value is checked, unless the file is `trusted`.
    """
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        place = f" at line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise InputError(f"{name} is not a states.json of hmimpi: it cannot be read as JSON{place}") from None
    if not isinstance(content, dict) or content.get("format") != _FORMAT_NAME:
        raise InputError(f"{name} is not a states.json of hmimpi: it is other JSON. Name the file that `post` writes")
    if (version := content.get("format_version")) not in range(1, _FORMAT_VERSION + 1):
        raise InputError(f"{name} has format version {shown(version)}; this hmimpi reads up to {_FORMAT_VERSION}")
    try:
        catalogue = Catalogue(
            ion=content.get("ion", ""),
            states=_records(State, "states", content.get("states"), trusted),
            omitted=_records(Omission, "omitted", content.get("omitted"), trusted),
            origin=content.get("origin", {}),
            spins=_records(SpinCoefficients, "spins", content.get("spins", []), trusted),
            curves=_records(EmissionCurves, "curves", [content["curves"]], trusted)[0] if "curves" in content else None,
        )
        if not trusted:
            _check_whole(catalogue)
    except _Damage as damage:
        raise InputError(f"{name} is damaged: {damage}. `post` makes it again from the scan's file") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    return catalogue


def _records(kind: Any, key: str, rows: object, trusted: bool) -> tuple[Any, ...]:
    """Instances of the dataclass `kind` from the JSON `rows` that stand under `key`.

    Unknown keys are ignored, and missing ones take their defaults. Raises `_Damage` for a bad value, unless `trusted`.
    """
    if not isinstance(rows, list) or not all(isinstance(row, dict) for row in rows):
        raise _Damage(f'"{key}" is not a list of records')
    types = {field.name: _plain_type(field.type) for field in fields(kind)}
    required = {field.name for field in fields(kind) if field.default is MISSING}
    for number, row in enumerate([] if trusted else rows, start=1):
        for name, wanted in types.items():
            if (name in required or row.get(name) is not None) and (fault := _fault(name, wanted, row.get(name))):
                raise _Damage(f'{name} in record {number} of "{key}" is {shown(row.get(name))}, and must be {fault}')
    return tuple(kind(**{name: row[name] for name in types if name in row}) for row in rows)


def _plain_type(annotation: Any) -> Any:
    return get_args(annotation)[0] if get_origin(annotation) is Annotated else annotation


def _fault(name: str, wanted: Any, value: Any) -> str | None:
    """None if `value` is valid for the key `name` of type `wanted`; else what it must be, such as "positive"."""
    if wanted is str:
        return None if isinstance(value, str) else "text"
    if wanted in (list[float], list[float] | None):
        sound = (
            isinstance(value, list) and len(value) <= _MOST_POINTS and not any(_fault(name, float, x) for x in value)
        )
        return None if sound else f"a list of up to {_MOST_POINTS} numbers"
    if wanted is int:
        return None if type(value) is int and 0 <= value <= 200 else "a whole number from 0 to 200"
    if type(value) not in (int, float) or not (value == 0 or _SMALLEST < abs(value) < _LARGEST):
        return "a finite number of a plausible size"
    if name in _POSITIVE and value <= 0:
        return "positive"
    return "0 or more" if name.endswith(_NOT_NEGATIVE) and value < 0 else None


def _check_whole(catalogue: Catalogue) -> None:
    """Check that a catalogue's parts are consistent with each other, and raise `_Damage` if not."""
    try:
        ion = catalogue.described
        numbers = [*vars(ion.constants).values(), *(ion.masses or ()), *(x for xs in ion.nuclear.values() for x in xs)]
        sound = all(abs(float(number)) < _LARGEST for number in numbers) and ion.name == catalogue.ion
        sound = sound and all(value > 0 for value in (ion.alpha, ion.constants.hartree, *ion.float_masses))
        sound = sound and all(nucleus.mass > 0 for nucleus in ion.nuclei or ()) and ion.constants.m_p > 0
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, ArithmeticError, AttributeError, AssertionError):
        sound = False
    if not sound or not isinstance(catalogue.ion, str):
        raise _Damage('"ion" and "origin" do not describe an ion and its constants')

    levels = [(state.v, state.N) for state in catalogue.states]
    if len(set(levels)) < len(levels):
        raise _Damage("it lists a level twice")
    if catalogue.spins and (not ion.nuclei or sorted(levels) != sorted((each.v, each.N) for each in catalogue.spins)):
        raise _Damage('"spins" and "states" do not list the same levels')
    if curves := catalogue.curves:
        points, needed = len(curves.potential), max((v for v, _ in levels), default=0) + 2
        sizes = [len(each) for each in vars(curves).values() if isinstance(each, list)]
        if not (curves.R_min < curves.R_max and needed <= points and sizes in ([points] * 3, [points] * 5)):
            raise _Damage('"curves" does not hold its curves on one grid')
    for part, names in _READ_TOGETHER.items():
        if len({getattr(state, name) is None for state in catalogue.states for name in names.split()}) > 1:
            raise _Damage(f"it has only some of the values of {part.value}")
    for name in (name for name in describe(State) if name not in WHERE_THE_MODEL_HOLDS):
        if len({getattr(state, name) is None for state in catalogue.states}) > 1:
            raise _Damage(f"only some of its levels have {name}")
