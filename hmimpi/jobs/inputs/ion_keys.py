"""The ion that a scan's input describes."""

from hmimpi.common.constants import IONS, known_ion
from hmimpi.common.ion import NUCLEAR_KEYS, POINT_CURVES, UNIT_CHARGES, Ion, Pair, masses_of
from hmimpi.jobs.inputs.document import Document
from hmimpi.jobs.inputs.schemas import charge_problem, constants_of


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
