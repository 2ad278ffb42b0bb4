"""The public face of one level's spin structure."""

import dataclasses
from typing import Any, Self

import numpy as np

from hmimpi.common.arguments import one_word, real_number, shown
from hmimpi.common.constants import MASS_UNCERTAINTY, MU_B_UNCERTAINTY
from hmimpi.common.ion import Ion
from hmimpi.errors import InputError
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.spin.components import components, usual_kind
from hmimpi.theory.spin.parameters import CyclotronField, Parameters, checked_field
from hmimpi.theory.spin.spectrum import Line, Spectrum, Sublevel
from hmimpi.theory.spin.spin_space import Labels, space_of
from hmimpi.theory.state import State

#: The weakest line of each kind that is listed by default. A proton's own flip has a strength near 1e-5.
LEAST_STRENGTH = {"spin-flip": 1e-2, "all": 1e-10}
_LEAST_COMPONENT = 1e-3


@dataclasses.dataclass(frozen=True)
class SpinStructure(Parameters):
    """One level's effective Hamiltonian. Its attributes are the coefficients; docs/api.md has them.

    Fields are in tesla, and energies over h in Hz.
    """

    def replace(self, **changes: float) -> Self:
        """A copy with other coefficients, such as `g_s` or `b1`. Of like nuclei, only the mean of a pair counts."""
        numbers = {field.name for field in dataclasses.fields(self) if type(getattr(self, field.name)) is float}
        if unknown := changes.keys() - (numbers - {"I1", "I2"}):
            raise InputError(f"{min(unknown)} is not a coefficient that can be replaced")
        values: dict[str, Any] = {name: real_number(name, value) for name, value in changes.items()}
        return dataclasses.replace(self, **values)

    def basis(self) -> list[Labels]:
        """The states between which `hamiltonian` is taken."""
        space = space_of(self.N, (self.I1, self.I2), self.alike)
        return [space.labels(state) for state in range(space.M_N.size)]

    def hamiltonian(self, field: float) -> np.ndarray:
        """The Hamiltonian as a real symmetric matrix."""
        return Spectrum(self, checked_field(field)).hamiltonian()

    def sublevels(self, field: float) -> list[Sublevel]:
        """The eigenstates of the Hamiltonian, by energy."""
        return Spectrum(self, checked_field(field)).sublevels()

    def lines(self, field: float, kind: str = "spin-flip", min_strength: float | None = None) -> list[Line]:
        """The magnetic-dipole lines, by frequency: the electron's spin flips, or "all".

        Where F is the good label no m_s is, and every strong line counts as a spin flip.
        """
        spectrum = Spectrum(self, checked_field(field))
        found = spectrum.magnetic_pairs(least_strength(kind, min_strength), flips_only=kind != "all")
        return [found.line(index, spectrum, spectrum) for index in range(found.lower.size)]

    def components(
        self, to: "SpinStructure", field: float, via: str | None = None, min_strength: float | None = None
    ) -> list[Line]:
        """The components of the transition to another level, as offsets from its spin-averaged frequency.

        `via` is dipole, quadrupole, two-photon or two-photon-tensor; the default is the lowest multipole.
        """
        if not isinstance(to, SpinStructure):
            raise InputError(f"`to` must be the other level's SpinStructure, from spin_structure(), not {shown(to)}")
        below, above = (Spectrum(each, checked_field(field)) for each in sorted((self, to), key=lambda each: each.mass))
        return components(
            below, above, usual_kind(self, to) if via is None else via, _strength(min_strength, _LEAST_COMPONENT)
        )

    def field_of_cyclotron(self, frequency: float) -> float:
        """The field in which the ion, in this level, has a free cyclotron frequency in Hz."""
        frequency = real_number("the cyclotron frequency", frequency, "Hz", low=0)
        return CyclotronField(frequency * self.mass / (2 * self.mu_B), MASS_UNCERTAINTY)


def structure_of(ion: Ion, state: State, coefficients: SpinCoefficients, improved: bool) -> SpinStructure:
    assert ion.nuclei, "an ion with coefficients has spins"
    (first, second), state = ion.nuclei, state.improved() if improved else state
    return SpinStructure(
        **vars(coefficients),
        **{name: getattr(state, name) for name in ("g_s", "g_s_unc", "g_t", "g_t_unc", "mu_B", "constants")},
        I1=float(first.spin),
        I2=float(second.spin),
        g1=first.g,
        g2=second.g,
        alike=first == second,
        mass=first.mass + second.mass + 1 + ion.alpha**2 * state.energy,
        m_p=float(ion.constants.m_p),
        hartree=float(ion.constants.hartree),
        field_unc=MU_B_UNCERTAINTY,
        improved=improved,
        splittings_used=ion.splittings_used,
    )


def field_of(level: SpinStructure, field: float | None, cyclotron: float | None) -> float:
    """The field that a caller gives in either way."""
    if (field is None) == (cyclotron is None):
        raise InputError("give either the field or the cyclotron frequency")
    return checked_field(field if cyclotron is None else level.field_of_cyclotron(cyclotron))


def least_strength(kind: str, min_strength: float | None) -> float:
    """The strength of the weakest line that counts."""
    return _strength(min_strength, LEAST_STRENGTH[one_word("the kind of line", kind, LEAST_STRENGTH)])


def _strength(given: float | None, default: float) -> float:
    return default if given is None else real_number("the least strength", given, low=0, high=1)
