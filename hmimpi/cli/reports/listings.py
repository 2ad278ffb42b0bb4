"""Building the `Listing` that `lines` prints, with its notes: of lines, sublevels, components or one transition."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from hmimpi.cli.reports.lines_report import Listing
from hmimpi.common.flat_rows import blank
from hmimpi.common.notation import field_text
from hmimpi.common.quantum_numbers import Numbers
from hmimpi.theory.energy.rabi import POLARISATIONS
from hmimpi.theory.energy.selection_rules import checked_kind, drives_both_parts
from hmimpi.theory.energy.transition import Transition
from hmimpi.theory.spin.components import Component
from hmimpi.theory.spin.spectrum import Line
from hmimpi.theory.spin.spin_space import Labels
from hmimpi.theory.spin.structure import LEAST_COMPONENT, LEAST_STRENGTH, SpinStructure, lower_first
from hmimpi.theory.unreviewed import unreviewed

_WEAK = "F and M_F are the good labels in this field, so no line is a pure spin flip: these are all the strong ones."
_OFFSETS = "Offsets count from the spin-averaged frequency at zero field. Delta M is the upper M_F minus the lower."
_NO_ENERGIES = "These results have no corrected energies, so they give offsets only."
_MERGED = (
    "Offsets count from the spin-averaged frequency. Without a field all M_F coincide, so each line stands once, with "
    "its mean strength from a lower sublevel; --json and --csv list them all."
)
_TWO_PHOTON = "--via two-photon lists the scalar part's strengths, with Delta M = 0, and two-photon-tensor the other's."
_BOTH_PARTS = "These are the components that the scalar or the tensor part drives. A strength is {}."
_BY_RABI = "the squared Rabi frequency, with both parts, over that of the strongest component"
_BY_LARGER_PART = "that of the part which has the larger one"


@dataclass(frozen=True)
class View:
    """What the user asked for: the field in tesla, whether it was typed in gauss, and a `window` (low, high) in Hz."""

    field: float
    in_gauss: bool
    window: Sequence[float] | None

    def holds(self, *frequencies: float | None) -> bool:
        """Whether any of the frequencies (Hz) lies in the window; always true if there is no window."""
        return not self.window or any(f is not None and self.window[0] <= f <= self.window[1] for f in frequencies)

    def omissions(self, before: int, after: int, rows: str) -> list[str]:
        """A list with a note on how many rows the window left out, or an empty one.

        `before` and `after` count the rows without and with the window, and `rows` is their name, such as "lines".
        """
        if not self.window or after == before:
            return []
        return [f"{before - after} {rows} lie outside the window, {self.window[0]:.12g} to {self.window[1]:.12g} Hz."]


def line_listing(level: SpinStructure, view: View, kind: str, min_strength: float | None) -> Listing:
    """The listing of one level's magnetic-dipole lines, at the field of `view` and within its window.

    `kind` is "spin-flip" or "all". Lines weaker than `min_strength` are left out, where a free spin's flip has 1; None
    takes the default of that kind.
    """
    found, notes = level.lines(view.field, kind, min_strength), _notice(level)
    lines = [line for line in found if view.holds(line.frequency_hz)]
    omissions = view.omissions(len(found), len(lines), "lines")
    if kind != "all":
        strong = level.lines(view.field, "all", LEAST_STRENGTH[kind] if min_strength is None else min_strength)
        if others := sum(view.holds(line.frequency_hz) for line in strong) - len(lines):
            omissions.append(f"{others} more lines are as strong, but leave m_s as it is; --kind all lists them.")
        if found and "F" in found[0].lower:
            notes.insert(0, _WEAK)
    example = None if lines else blank(Line, lower=_labels(level, view), upper=_labels(level, view))
    subject = "magnetic-dipole lines" if kind == "all" else "spin-flip lines"
    return _listing(level, view, subject, "frequency", notes=[*omissions, *notes], lines=lines, example=example)


def sublevel_listing(level: SpinStructure, view: View) -> Listing:
    """The listing of one level's sublevels, at the field of `view` and within its window."""
    found = level.sublevels(view.field)
    sublevels = [each for each in found if view.holds(each.energy_hz)]
    notes = [*view.omissions(len(found), len(sublevels), "sublevels"), *_notice(level)]
    return _listing(level, view, "sublevels", "energy", notes=notes, sublevels=sublevels, example=vars(found[0]))


def component_listing(
    level: SpinStructure,
    final: SpinStructure,
    centre: Transition | None,
    view: View,
    merge: bool,
    *,
    via: str | None,
    min_strength: float | None,
    delta_m: Numbers,
    intensity: float | None,
) -> Listing:
    """The listing of the hyperfine and Zeeman components of a transition from `level` to `final`.

    `centre` is the spin-averaged line, if the results have the energies for it. If `merge`, which is for zero field,
    the components that differ in M_F alone are listed once. The keywords are those of `SpinStructure.components`.
    """
    via = checked_kind(via, (level.v, level.N), (final.v, final.N), level.ion, level.alike)
    weakest = 0 if merge else min_strength
    found = level.components(final, view.field, via, weakest, delta_m, intensity=intensity, line=centre)
    if merge:
        found = _merged(found, LEAST_COMPONENT if min_strength is None else min_strength)
    lines = [line for line in found if view.holds(line.frequency_hz, line.absolute_hz)]
    low, high = lower_first(level, final)
    notes = [
        _MERGED if merge else _OFFSETS,
        *_transition_notes(via, low.N, high.N, centre, intensity is not None),
        *_notice(level, centre),
    ]
    if intensity is not None:
        light = POLARISATIONS[via.removesuffix("-tensor")]
        notes.insert(
            1, f"Rabi frequencies are Omega/2 pi in one travelling beam of {intensity:.6g} W/cm2. Its light: {light}."
        )
    listing = _listing(
        low,
        view,
        f"{via} transition to v = {high.v}, N = {high.N}",
        "offset",
        notes=[*view.omissions(len(found), len(lines), "components"), *notes],
        lines=lines,
        transition=centre,
        with_rabi=intensity is not None,
        example=None if lines else blank(Component, lower=_labels(low, view), upper=_labels(high, view)),
    )
    listing.about.update(upper_v=high.v, upper_N=high.N, via=via)
    return listing


def _merged(components: list[Component], least_strength: float) -> list[Component]:
    """At zero field, one component for each pair of hyperfine levels, with its strength from one lower sublevel."""
    merged: dict[tuple[Any, ...], Component] = {}
    for each in components:
        lower, upper = (
            {name: value for name, value in labels.items() if name != "M_F"} for labels in (each.lower, each.upper)
        )
        key = *lower.values(), *upper.values()
        strength = each.strength / (2 * lower["F"] + 1) + (merged[key].strength if key in merged else 0)
        merged[key] = replace(each, lower=lower, upper=upper, strength=strength)
    return [each for each in merged.values() if each.strength >= max(least_strength, 1e-20)]


def transition_listing(centre: Transition) -> Listing:
    """The listing of a spin-averaged transition alone, without its components."""
    about = {name: getattr(centre, name) for name in ("ion", "v", "N", "constants", "upper_v", "upper_N", "via")}
    levels = f"v = {centre.v}, N = {centre.N}: {centre.via} transition to v = {centre.upper_v}, N = {centre.upper_N}"
    notes = unreviewed(energies=True)
    return Listing(f"{centre.ion}, {levels}", "", "offset", about | {"field": None}, notes, transition=centre)


def _listing(level: SpinStructure, view: View, subject: str, quantity: str, **contents: Any) -> Listing:
    constants = f"{level.constants}; improved g, not peer reviewed" if level.improved else level.constants
    about = {"ion": level.ion, "v": level.v, "N": level.N, "field": view.field, "constants": constants}
    title, condition = f"{level.ion}, v = {level.v}, N = {level.N}: {subject}", field_text(view.field, view.in_gauss)
    return Listing(title, f"at {condition}", quantity, about, in_gauss=view.in_gauss, **contents)


def _labels(level: SpinStructure, view: View) -> Labels:
    return level.sublevels(view.field)[0].labels


def _transition_notes(via: str, N: int, upper_N: int, centre: Transition | None, with_rabi: bool) -> list[str]:
    notes = [] if centre else [_NO_ENERGIES]
    if via.startswith("two-photon"):
        parts = _TWO_PHOTON if N == upper_N > 0 else ""
        if centre and with_rabi and drives_both_parts(via, N, upper_N):
            parts = _BOTH_PARTS.format(_BY_RABI if centre.two_photon_s and centre.two_photon_t else _BY_LARGER_PART)
        notes.append(f"Offsets are of both photons' sum. {parts}".strip())
    return notes


def _notice(level: SpinStructure, centre: Transition | None = None) -> list[str]:
    return unreviewed(splittings=level.splittings_used, improved=level.improved, energies=bool(centre))
