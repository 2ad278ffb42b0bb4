"""The one line under a printed answer that says which of its numbers are hmimpi's own."""

from hmimpi.theory.spin.coefficients import coefficients_note

PAPER = "Kullie, Nogueira and Karr, Phys. Rev. A 112, 052813 (2025)"


def unreviewed(*, splittings: str | None = None, improved: bool = False, energies: bool = False) -> list[str]:
    """The line that names an answer's unreviewed numbers, if it has any.

    `splittings` is the ion's `splittings_used`.
    """
    parts = {
        "spin terms (docs/spin.md)": splittings,
        "improved g (docs/self-energy.md)": improved,
        "energies and rates (docs/energies.md)": energies,
    }
    named = ", ".join(name for name, is_used in parts.items() if is_used)
    uncalibrated = [coefficients_note(splittings)] if splittings and splittings != "all" else []
    return [*uncalibrated, f"Our own, not peer reviewed: {named}."] if named else []
