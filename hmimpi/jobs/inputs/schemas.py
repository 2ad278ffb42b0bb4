"""The tables and keys of the two kinds of input, and the checks that span several keys."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

from hmimpi.common.constants import CODATA, DEFAULT_CODATA, IONS, Constants, known_ion
from hmimpi.common.digits import LEAST_TOLERANCE
from hmimpi.common.ion import NUCLEAR_KEYS, POINT_CURVES, UNIT_CHARGES, Ion, Pair, masses_of
from hmimpi.jobs.inputs import kinds as kind
from hmimpi.jobs.inputs.document import Document, Schema
from hmimpi.solvers.twocentre.nuclei import DEFAULT_SHAPE, POINTS, Nuclei
from hmimpi.solvers.twocentre.orbital import GROUND, Orbital
from hmimpi.solvers.twocentre.problem import DiracProblem

# The largest Z alpha of an extended nucleus.
_MOST_COUPLING = 5
_CONSTANTS = {
    "codata": kind.EDITION,
    "alpha_inverse": kind.ALPHA_INVERSE,
    "g_e": kind.real("1.9", "2.1"),
    "m_p": kind.MASS,
    "m_d": kind.MASS,
    "m_t": kind.MASS,
    "mu_B": kind.real("1e10", "2e10", "Hz/T"),
    "hartree": kind.real("6e15", "7e15", "Hz"),
    **dict.fromkeys(("g_p", "g_d", "g_triton"), kind.real("0.01", "100")),
    **dict.fromkeys(("r_p", "r_d", "r_t"), kind.real("0", "10", "fm")),
    "Q_d": kind.QUADRUPOLE,
    **dict.fromkeys(("nu_H", "nu_D", "nu_T"), kind.SPLITTING),
}
_RANGE = {"R_min": kind.DISTANCE, "R_max": kind.DISTANCE}

SCAN: Schema = {
    "ion": {
        "name": kind.label,
        "masses": kind.pair(kind.MASS),
        "charges": kind.pair(kind.CHARGE),
        "spins": kind.pair(kind.spin),
        "moments": kind.pair(kind.real("-100", "100", "nuclear magnetons")),
        "quadrupoles": kind.pair(kind.QUADRUPOLE),
        "radii": kind.pair(kind.real("0", "10", "fm")),
        "splittings": kind.pair(kind.SPLITTING),
    },
    "states": {
        "v_max": kind.QUANTUM_NUMBER,
        "v": kind.several(kind.QUANTUM_NUMBER),
        "N_max": kind.QUANTUM_NUMBER,
        "N": kind.several(kind.QUANTUM_NUMBER),
    },
    "constants": _CONSTANTS,
    "scan": _RANGE | {"points": kind.whole(2, kind.MAX_LIST), "R": kind.several(kind.DISTANCE)},
    # A scan's error estimate needs a lower order to compare with.
    "fem": kind.MESH | {"order": kind.whole(2, 24), "precision": kind.PRECISION},
    "three_body": _RANGE
    | {
        "points": kind.whole(8, 1000),
        "degree": kind.whole(6, 36),
        "beta": kind.real("0.3", "10"),
        "L_max": kind.whole(2, 6),
    },
    "self_energy": kind.MESH | {"order": kind.whole(2, 24), "points": kind.whole(6, 200), "compute": kind.boolean},
    "parallel": {"group_size": kind.RANKS},
}

STUDY: Schema = {
    "study": {
        "R": kind.several(kind.DISTANCE),
        "charges": kind.pair(kind.CHARGE),
        "state": kind.several(kind.label),
        "radii": kind.pair(kind.RADIUS),
        "nucleus": kind.shape,
        "tolerance": kind.TOLERANCE,
    },
    "constants": {key: _CONSTANTS[key] for key in ("codata", "alpha_inverse")},
    "fem": {key: kind.several(single) for key, single in kind.MESH.items()}
    | {"precision": kind.PRECISION, "graded": kind.boolean},
    "parallel": SCAN["parallel"],
}


def constants_of(document: Document) -> tuple[int, Constants]:
    """The year of the input's CODATA edition, and that edition's constants with the overrides of [constants]."""
    table = dict(document.tables["constants"])
    edition = table.pop("codata", DEFAULT_CODATA)
    return edition, replace(CODATA[edition], **table)


def charge_problem(
    charges: tuple[Decimal, Decimal], alpha_inverse: Decimal, radii: tuple[Decimal, Decimal] = POINTS
) -> str | None:
    """Why the nuclear charges cannot be used, as a phrase that follows the name of their key; None if they can."""
    if max(charges) < Decimal("0.01"):
        return "must have one charge of at least 0.01, to bind the electron"
    if (Z := Nuclei(Decimal(1), charges, radii).point_charge) >= alpha_inverse:
        return (
            f"must be below 1/alpha = {alpha_inverse}: at Z = {Z} gamma = sqrt(1 - (Z alpha)^2) is not positive, "
            "and a point nucleus has no Dirac ground state. One with a radius has, in `point` and `converge`"
        )
    if max(charges) > _MOST_COUPLING * alpha_inverse:
        return f"must be at most {_MOST_COUPLING}/alpha, where the lowest levels have long dived"
    return None


def posed_problems(
    R: Decimal,
    keys: Mapping[str, Any],
    alpha_inverse: Decimal,
    precision: str,
    refusal: Callable[[str, str], Exception],
) -> list[DiracProblem]:
    """A problem for each state that the `keys` of [study] ask for (default: the ground), with nuclei `R` bohr apart.

    For a bad value it raises what `refusal(key, problem)` returns.
    """
    charges, radii = tuple(keys.get("charges", UNIT_CHARGES)), tuple(keys.get("radii", POINTS))
    if problem := charge_problem(charges, alpha_inverse, radii):
        raise refusal("charges", problem)
    if "nucleus" in keys and "radii" not in keys:
        raise refusal("nucleus", "needs radii; without them the nuclei are points")
    nuclei = Nuclei(R, charges, radii, keys.get("nucleus", DEFAULT_SHAPE) if any(radii) else DEFAULT_SHAPE)
    try:
        orbitals = sorted({Orbital.named(label, nuclei.mirrored) for label in keys.get("state", ())}) or [GROUND]
    except ValueError as error:
        raise refusal("state", str(error)) from None
    return [DiracProblem(nuclei, orbital, alpha_inverse, precision) for orbital in orbitals]


def checked_tolerance(
    keys: Mapping[str, Any], precision: str, refusal: Callable[[str, str], Exception]
) -> float | None:
    """The tolerance among the `keys`, if any. If it cannot be used, raises what `refusal(key, problem)` returns."""
    if "tolerance" not in keys:
        return None
    if "cells" in keys:
        raise refusal("tolerance", "does not go with cells, which the program chooses to reach it")
    if (tolerance := float(keys["tolerance"])) < (least := LEAST_TOLERANCE[precision]):
        advice = "; extended precision goes further" if precision == "double" else ""
        raise refusal("tolerance", f"must be at least {least:g}, which is what {precision} precision can reach{advice}")
    return tolerance


def charges_of(document: Document) -> Pair:
    charges = document.tables["ion"].get("charges", UNIT_CHARGES)
    if problem := charge_problem(charges, constants_of(document)[1].alpha_inverse):
        raise document.error("ion.charges", problem)
    return charges


def ion_of(document: Document, needs_masses: bool) -> Ion:
    """The ion of an input. Raises InputError for keys of [ion] that do not go together.

    Unless the caller `needs_masses`, ion.charges alone will do, and the ion then has no masses.
    """
    table, charges, (codata, constants) = document.tables["ion"], charges_of(document), constants_of(document)
    name, masses = table.get("name"), table.get("masses")
    known = known_ion(name) if name else None
    if known and charges != UNIT_CHARGES:
        raise document.error("ion.charges", f"are not those of {known}; give another ion.name, or none")
    if masses:
        name = known or name or "custom"
    elif known:
        name, masses = known, masses_of(known, constants)
    elif needs_masses or "charges" not in table:
        problem = f"{name!r} is not known" if name else "is missing"
        raise document.error("ion.name", f"{problem}; use one of {', '.join(IONS)}, or give ion.masses")
    else:
        name = name or f"charges {charges[0]} and {charges[1]}"
    if "radii" in table and "masses" not in table:
        raise document.error(
            "ion.radii", f"go with ion.masses; [constants] changes those of a named ion. {POINT_CURVES}"
        )
    return Ion(name, masses, charges, codata, constants, _nuclear(document), table.get("radii"))


def _nuclear(document: Document) -> dict[str, Pair]:
    table = document.tables["ion"]
    nuclear = {key: table[key] for key in NUCLEAR_KEYS if key in table}
    if not nuclear:
        return {}
    if "masses" not in table:
        raise document.error(f"ion.{min(nuclear)}", "go with ion.masses; [constants] changes those of a named ion")
    for key in ("spins", "moments"):
        if key not in nuclear:
            raise document.error(f"ion.{key}", "is missing; spin structure needs a spin and a moment for each nucleus")
    for spin, moment, quadrupole in zip(
        table["spins"], table["moments"], table.get("quadrupoles", (0, 0)), strict=True
    ):
        if bool(spin) != bool(moment):
            raise document.error("ion.moments", "must be 0 for a nucleus without spin, and only for such a one")
        if quadrupole and spin < 1:
            raise document.error("ion.quadrupoles", "must be 0 for a spin below 1")
    return nuclear
