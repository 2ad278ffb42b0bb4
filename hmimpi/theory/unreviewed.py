"""The note under a printed answer that says which of its numbers are hmimpi's own, and not peer reviewed."""

from hmimpi.theory.spin.coefficients import coefficients_note

PAPER = "Kullie, Nogueira and Karr, Phys. Rev. A 112, 052813 (2025)"


def unreviewed(*, splittings: str | None = None, improved: bool = False, energies: bool = False) -> list[str]:
    """The notes that name an answer's numbers which are not peer reviewed; an empty list if it has none.

    The arguments say whether it uses spin terms, the improved g, and energies or rates. `splittings` is None without
    spin terms, and else the ion's `splittings_used`. Unless that is "all", a further note says that a measured atomic
    splitting is lacking.
    """
    parts = {
        "spin terms (docs/spin.md)": splittings,
        "improved g (docs/self-energy.md)": improved,
        "energies and rates (docs/energies.md)": energies,
    }
    named = ", ".join(name for name, is_used in parts.items() if is_used)
    uncalibrated = [coefficients_note(splittings)] if splittings and splittings != "all" else []
    return [*uncalibrated, f"Our own, not peer reviewed: {named}."] if named else []
