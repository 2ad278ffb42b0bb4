"""The states of one ion with their origin: the contents of states.json, and of the shipped tables.

This module imports only the standard library, so that a look-up starts at once.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from hmimpi.common.arguments import yes_or_no
from hmimpi.common.blas import claim_blas_buffer
from hmimpi.common.ion import NO_SPINS, Ion
from hmimpi.common.quantum_numbers import Numbers, Omission, numbers_of, quantum_number
from hmimpi.errors import LevelUnavailable
from hmimpi.jobs.plans.revisions import revision_of
from hmimpi.theory.energy.emission_curves import EmissionCurves
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.state import State

if TYPE_CHECKING:
    from hmimpi.theory.energy.transition import Transitions
    from hmimpi.theory.spin.structure import SpinStructure
    from hmimpi.theory.vibration.radial_function import Vibration


@dataclass(frozen=True)
class Catalogue:
    """An ion's levels. `origin` holds the scan's input text, its settings, and its software's revisions.

    `spins` has an entry for each state, or none at all.
    """

    ion: str
    states: tuple[State, ...]
    omitted: tuple[Omission, ...]
    origin: dict[str, Any]
    spins: tuple[SpinCoefficients, ...] = ()
    curves: EmissionCurves | None = None

    @cached_property
    def described(self) -> Ion:
        """The `Ion` that the scan was run for, with its masses and constants, rebuilt from the stored settings."""
        return Ion.from_settings(self.origin["settings"])

    @cached_property
    def spin_of(self) -> dict[tuple[int, int], SpinCoefficients]:
        """The spin coefficients of each level, by (v, N)."""
        return {(spin.v, spin.N): spin for spin in self.spins}

    @property
    def outdated(self) -> str | None:
        """The text of a warning if a solver has been corrected since these results were made; else None.

        A states.json up to release 1.2 records no revisions, and gives None.
        """
        revisions = self.origin.get("revisions")
        stored = revisions.items() if isinstance(revisions, dict) else ()
        tables = [name for name, revision in stored if revision in range(revision_of(name))]
        if not tables:
            return None
        return (
            f"the solver of the table {' and '.join(tables)} has been corrected since this file was made; "
            "`scan` with the same input redoes it"
        )

    def find(self, v: int, N: int) -> State:
        """One level. Raises LevelUnavailable, with the reason, if it has no value here."""
        v, N = quantum_number("v", v), quantum_number("N", N)
        for state in self.states:
            if (state.v, state.N) == (v, N):
                return state
        raise LevelUnavailable(f"{self.ion} v = {v}, N = {N}: {self.why_not(v, N)}")

    def why_not(self, v: int, N: int) -> str:
        """The reason why a level is not among the states."""
        for omission in self.omitted:
            if omission.N == N and omission.v_first <= v <= omission.v_last:
                return omission.reason
        v_max, N_max = (max((getattr(state, name) for state in self.states), default=None) for name in "vN")
        held = f"which reach v = {v_max} and N = {N_max}" if self.states else "which hold no level"
        return f"not in these results, {held}; if it exists, a scan can compute it"

    def select(self, v: Numbers, N: Numbers) -> list[State]:
        """The levels that have one of those v and N, ordered by N and then v. None or "all" selects every value.

        Raises LevelUnavailable if there is no such level.
        """
        vibrations, rotations = numbers_of("v", v), numbers_of("N", N)
        states = [
            state
            for state in self.states
            if (vibrations is None or state.v in vibrations) and (rotations is None or state.N in rotations)
        ]
        first = min(vibrations or [0]), min(rotations or [0])
        return states or [self.find(*first)]

    def structure(self, state: State, improved: bool = False) -> "SpinStructure":
        """The spin structure of one of the states. Raises LevelUnavailable if these results have none."""
        claim_blas_buffer()
        from hmimpi.theory.spin.structure import structure_of  # NumPy

        if not self.spins:
            old = "no spin structure: they are from an earlier hmimpi, and `scan` on their file completes it"
            raise LevelUnavailable(f"these results have {old if self.described.nuclei else NO_SPINS}")
        return structure_of(self.described, state, self.spin_of[state.v, state.N], yes_or_no("improved", improved))

    def vibration(self, state: State) -> "Vibration":
        """The wavefunction of one of the states. Raises LevelUnavailable if these results lack the curve."""
        claim_blas_buffer()
        from hmimpi.theory.energy.transition import adiabatic_curve  # NumPy
        from hmimpi.theory.vibration.radial_function import Vibration

        if not self.curves:
            raise LevelUnavailable("these results lack the potential curve; `scan` on their file completes it")
        return Vibration.on(adiabatic_curve(self.described, self.curves), self.ion, state.v, state.N)

    @cached_property
    def transitions(self) -> "Transitions":
        """The spin-averaged transitions between the states."""
        claim_blas_buffer()
        from hmimpi.theory.energy.transition import Transitions  # NumPy

        return Transitions(self.described, self.states, self.curves)

    def can_exist(self, state: State) -> bool:
        """Whether the Pauli principle allows a level: like nuclei without spin have no odd N."""
        ion = self.described
        return not (state.N % 2 and ion.has_like_nuclei and ion.nuclei and not ion.nuclei[0].spin)
