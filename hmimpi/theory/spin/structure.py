"""The public face of one level's spin structure."""

import dataclasses
import math
from typing import Any, Self

import numpy as np

from hmimpi.common.arguments import one_word, real_number, shown
from hmimpi.common.arithmetic_settings import with_default_arithmetic
from hmimpi.common.constants import MASS_UNCERTAINTY, MU_B_UNCERTAINTY
from hmimpi.common.ion import Ion
from hmimpi.common.quantum_numbers import Numbers, numbers_of
from hmimpi.errors import InputError
from hmimpi.theory.energy.budget import LevelEnergy
from hmimpi.theory.energy.selection_rules import checked_kind, photons
from hmimpi.theory.energy.transition import Transition
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.spin.components import Component, components
from hmimpi.theory.spin.cyclotron import cyclotron_field, cyclotron_shifts
from hmimpi.theory.spin.parameters import CyclotronField, Parameters, checked_field
from hmimpi.theory.spin.spectrum import Line, Spectrum, Sublevel
from hmimpi.theory.spin.spin_space import Labels, space_of
from hmimpi.theory.state import State, tensor_weight

#: The weakest line of each kind that is listed by default. A proton's own flip has a strength near 1e-5.
LEAST_STRENGTH = {"spin-flip": 1e-2, "all": 1e-10}
LEAST_COMPONENT = 1e-3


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

    @with_default_arithmetic
    def hamiltonian(self, field: float) -> np.ndarray:
        """The Hamiltonian as a real symmetric matrix."""
        return Spectrum(self, checked_field(field)).hamiltonian()

    @with_default_arithmetic
    def sublevels(self, field: float) -> list[Sublevel]:
        """The eigenstates of the Hamiltonian, by energy."""
        return Spectrum(self, checked_field(field)).sublevels()

    @with_default_arithmetic
    def lines(self, field: float, kind: str = "spin-flip", min_strength: float | None = None) -> list[Line]:
        """The magnetic-dipole lines, by frequency: the electron's spin flips, or "all".

        Where F is the good label no m_s is, and every strong line counts as a spin flip.
        """
        spectrum = Spectrum(self, checked_field(field))
        found = spectrum.magnetic_lines(least_strength(kind, min_strength), flips_only=kind != "all")
        return [found.line(index, spectrum, spectrum) for index in range(found.lower.size)]

    @with_default_arithmetic
    def components(
        self,
        to: "SpinStructure",
        field: float,
        via: str | None = None,
        min_strength: float | None = None,
        delta_m: Numbers = None,
        *,
        intensity: float | None = None,
        line: Transition | None = None,
    ) -> list[Component]:
        """The components of the transition to another level, by frequency.

        `via` is dipole, quadrupole, two-photon or two-photon-tensor; the default is the lowest multipole.
        `delta_m` selects a polarisation, by one or several changes of M_F from the lower level to the upper.
        An `intensity` in W/cm^2 gives each its Rabi frequency; that needs the `line` that `transition` returns. Where
        two photons then drive both their parts, a strength is the squared Rabi frequency over the largest one.
        """
        if not isinstance(to, SpinStructure):
            raise InputError(f"`to` must be the other level's SpinStructure, from spin_structure(), not {shown(to)}")
        if self.ion != to.ion:
            raise InputError("a transition needs two different levels of one ion")
        if (self.constants, self.improved) != (to.constants, to.improved):
            raise InputError("the two levels of a transition must have the same constants, and the same theory of g")
        via = line.via if via is None and isinstance(line, Transition) else via
        kind = checked_kind(via, (self.v, self.N), (to.v, to.N), self.ion, self.alike)
        wanted = numbers_of("delta_m", delta_m, signed=True)
        below, above = (Spectrum(level, checked_field(field)) for level in lower_first(self, to))
        laser = None if intensity is None else _laser(line, intensity, below.level, above.level, kind)
        found = components(below, above, kind, _strength(min_strength, LEAST_COMPONENT), laser)
        return [each for each in found if wanted is None or each.delta_m in wanted]

    def field_of_cyclotron(self, frequency: float) -> float:
        """The field in which the ion, in this level, has a free cyclotron frequency in Hz.

        Pass the result unchanged to `lines`, `sublevels` or `components`. The uncertainty of mu_B/h then cancels.
        """
        field = cyclotron_field(self, real_number("the cyclotron frequency", frequency, "Hz", low=0))
        return CyclotronField(field, cyclotron_shifts(self, field).total)


def _laser(line: object, intensity: float, lower: Parameters, upper: Parameters, kind: str) -> tuple[Transition, float]:
    wanted = lower.ion, lower.v, lower.N, upper.v, upper.N, photons(kind)
    if not isinstance(line, Transition) or wanted != (
        line.ion,
        line.v,
        line.N,
        line.upper_v,
        line.upper_N,
        photons(line.via),
    ):
        raise InputError(f"an intensity needs line=transition(...), for these two levels and via {kind}")
    return line, real_number("the intensity", intensity, "W/cm^2", low=0, high=1e15)


def lower_first(first: SpinStructure, second: SpinStructure) -> tuple[SpinStructure, SpinStructure]:
    """Two levels of one ion, by their energy."""
    rising = first.energy.value < second.energy.value if first.energy and second.energy else first.mass < second.mass
    return (first, second) if rising else (second, first)


def structure_of(ion: Ion, state: State, coefficients: SpinCoefficients, improved: bool) -> SpinStructure:
    """The spin structure of a level, with the paper's g or the `improved` one."""
    assert ion.nuclei, "an ion with coefficients has spins"
    (first, second), state = ion.nuclei, state.improved() if improved else state
    copied = "g_s", "g_s_unc", "g_t", "g_t_unc", "mu_B", "constants", "decay_rate", "decay_rate_unc", "polarisability_s"
    # Across the field the tensor part counts by minus a half, with a weight that is largest at M = 0 or at M = N.
    weight = max(abs(tensor_weight(state.N, M)) for M in (0, state.N)) / 2
    tensor = weight * (abs(state.polarisability_t or 0) + (state.polarisability_t_unc or 0))
    return SpinStructure(
        **vars(coefficients),
        **{name: getattr(state, name) for name in copied},
        I1=float(first.spin),
        I2=float(second.spin),
        g1=first.g,
        g2=second.g,
        alike=first == second,
        mass=first.mass + second.mass + 1 + ion.alpha**2 * state.energy,
        mass_unc=max(ion.mass_uncertainties) or MASS_UNCERTAINTY,
        m_p=float(ion.constants.m_p),
        hartree=float(ion.constants.hartree),
        field_unc=MU_B_UNCERTAINTY,
        improved=improved,
        splittings_used=ion.splittings_used,
        energy=LevelEnergy.of(ion, state),
        polarisability_across_unc=math.hypot(state.polarisability_s_unc or 0, tensor),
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
