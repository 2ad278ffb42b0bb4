"""An ion, with the constants that it is computed with."""

import math
from dataclasses import asdict, dataclass, field, replace
from decimal import Decimal
from functools import cached_property
from operator import itemgetter
from typing import Any

from hmimpi.common.constants import BOHR_IN_FM, CODATA, IONS, NUCLEAR_UNCERTAINTIES, Constants, Species
from hmimpi.errors import InputError

UNIT_CHARGES = (Decimal(1), Decimal(1))
#: The keys of [ion] that describe nuclei of a user's own masses.
NUCLEAR_KEYS = ("spins", "moments", "quadrupoles", "splittings")
NO_SPINS = "no spin structure: an ion of your own masses needs ion.spins and ion.moments for that"
POINT_CURVES = "A scan's curves have point nuclei; for extended ones use `point --radii`, or study.radii in `converge`"
#: In fm: the size that a user's own nucleus may have, where the input gives none.
UNKNOWN_RADIUS = 2.0
_MEV = 0.511  # the electron's mass

Pair = tuple[Decimal, Decimal]


@dataclass(frozen=True)
class Nucleus:
    """A nucleus. `mass` is in electron masses, and `quadrupole` in fm^2.

    `g` is the moment in nuclear magnetons over the spin. `splitting` is the measured hyperfine splitting in Hz of the
    one-electron atom with this nucleus, or 0 if there is none.
    """

    mass: float
    spin: float
    g: float
    quadrupole: float | None  #: None if an input does not give it
    splitting: float  #: its atom's measured hyperfine splitting in Hz, or 0 if there is none


@dataclass(frozen=True)
class Ion:
    """Two nuclei and an electron. `masses` are in electron masses, and `charges` in elementary charges.

    `constants` are those of the CODATA edition of the year `codata`, except for any that an input replaced.
    """

    name: str
    masses: Pair | None  #: None in a scan for curves alone
    charges: Pair
    codata: int
    constants: Constants
    nuclear: dict[str, Pair] = field(default_factory=dict)  #: those of `NUCLEAR_KEYS` that the input gave
    given_radii: Pair | None = None  #: ion.radii, in the order of the masses

    def to_settings(self) -> dict[str, Any]:
        """The ion's part of a scan's settings."""
        nuclear = {key: self.nuclear.get(key) for key in NUCLEAR_KEYS}
        return {
            "ion": {"name": self.name, "charges": self.charges} | nuclear | {"radii": self.given_radii},
            "constants": {"codata": self.codata} | asdict(self.constants),
            "masses": self.masses,
        }

    @classmethod
    def from_settings(cls, settings: dict[str, Any]) -> "Ion":
        """The inverse of `to_settings`, after a trip through JSON. What is not stored takes its default.

        Raises InputError for an edition of CODATA that this release does not know.
        """

        def two(texts: list[str]) -> Pair:
            return Decimal(texts[0]), Decimal(texts[1])

        ion, stored = settings["ion"], settings["constants"]
        if stored["codata"] not in CODATA:
            raise InputError(f"these results are for CODATA {stored['codata']}, which needs a later hmimpi")
        edition = CODATA[stored["codata"]]
        constants = replace(edition, **{key: Decimal(stored[key]) for key in asdict(edition) if key in stored})
        nuclear = {key: two(ion[key]) for key in NUCLEAR_KEYS if ion.get(key)}
        masses = settings["masses"] and two(settings["masses"])
        radii = two(ion["radii"]) if ion.get("radii") else None
        return cls(ion["name"], masses, two(ion["charges"]), stored["codata"], constants, nuclear, radii)

    @cached_property
    def nuclei(self) -> tuple[Nucleus, Nucleus] | None:
        """The two nuclei, the lighter one first. None if the ion has no masses, or no spins and magnetic moments."""
        if self.masses and self.nuclear:
            given = ([float(each) for each in self.nuclear.get(key, (0, 0))] for key in NUCLEAR_KEYS)
            known = "quadrupoles" in self.nuclear
            nuclei = [
                Nucleus(mass, spin, moment / spin if spin else 0.0, Q if known or spin < 1 else None, splitting)
                for mass, spin, moment, Q, splitting in zip(map(float, self.masses), *given, strict=True)
            ]
        elif self._is_named:
            value = {None: 0.0} | {key: float(each) for key, each in asdict(self.constants).items()}
            nuclei = [
                Nucleus(value[each.mass], each.spin, value[each.g], value[each.quadrupole], value[each.splitting])
                for each in IONS[self.name]
            ]
        else:
            return None
        light, heavy = sorted(nuclei, key=lambda nucleus: nucleus.mass)
        return light, heavy

    @property
    def splittings_used(self) -> str:
        """How many of the nuclei with a spin have a measured atomic hyperfine splitting: all, one or none."""
        measured = [bool(nucleus.splitting) for nucleus in self.nuclei or () if nucleus.spin]
        if not any(measured):
            return "none"
        return "all" if all(measured) else "one"

    @cached_property
    def has_like_nuclei(self) -> bool:
        return self.nuclei[0] == self.nuclei[1] if self.nuclei else self.float_masses[0] == self.float_masses[1]

    @cached_property
    def radii(self) -> tuple[float, ...]:
        """The nuclei's charge radii in fm, the lighter one's first. A user's own nuclei without any are points."""
        if self.masses and self.given_radii:
            return tuple(
                float(radius)
                for _, radius in sorted(zip(self.masses, self.given_radii, strict=True), key=itemgetter(0))
            )
        return tuple(float(getattr(self.constants, each.radius)) for each in self._species) or (0.0, 0.0)

    @property
    def mean_square_radius(self) -> float:
        """The mean of the two squared charge radii, in fm^2."""
        return sum(radius**2 for radius in self.radii) / 2

    @cached_property
    def mass_uncertainties(self) -> tuple[float, ...]:
        """The relative uncertainties of the masses, the lighter one's first. A user's own count as exact."""
        known = NUCLEAR_UNCERTAINTIES[self.codata]
        return tuple(known[each.mass] / float(getattr(self.constants, each.mass)) for each in self._species) or (0, 0)

    @cached_property
    def square_radius_uncertainties(self) -> tuple[float, ...]:
        """The uncertainties of the squared radii in fm^2, the lighter nucleus's first.

        Radii that the input gives are exact, and a custom nucleus without a radius gets `UNKNOWN_RADIUS` squared. Where
        a nucleus's Darwin term is unknown, its equivalent in the squared radius, 3/(4 m^2), is added in quadrature.
        """
        if self._species and not self.given_radii:
            known = [NUCLEAR_UNCERTAINTIES[self.codata][each.radius] for each in self._species]
            return tuple(2 * r * error for r, error in zip(self.radii, known, strict=True))
        darwin = [3 / 4 * (self.alpha * BOHR_IN_FM / mass) ** 2 for mass in self.float_masses]
        radius = 0.0 if self.given_radii else UNKNOWN_RADIUS**2
        return tuple(
            math.hypot(radius, 0 if known else size) for known, size in zip(self._darwin_is_known, darwin, strict=True)
        )

    @property
    def _darwin_is_known(self) -> list[bool]:
        """For each nucleus, whether its Darwin term is known. Above spin 1 it depends on the radius's definition."""
        return [nucleus.spin <= 1 for nucleus in self.nuclei] if self.nuclei else [False, False]

    @property
    def energy_gaps(self) -> list[str]:
        """Notes on the terms that the corrected energies lack, because the input gave no radii or no spins."""
        gaps = []
        if not (self.given_radii or self._species):
            gaps.append(f"without ion.radii the nuclei are points, and the energies allow for {UNKNOWN_RADIUS:g} fm")
        if not all(self._darwin_is_known):
            nuclei = "for a spin above 1" if self.nuclei else "without ion.spins"
            gaps.append(f"{nuclei} the energies leave out the nuclear Darwin term, and count it as an uncertainty")
        return gaps

    @property
    def _species(self) -> list[Species]:
        """The named nuclei, the lighter one first; empty for a user's own."""
        return sorted(IONS[self.name], key=lambda each: getattr(self.constants, each.mass)) if self._is_named else []

    @property
    def _is_named(self) -> bool:
        return bool(self.masses) and sorted(self.masses or ()) == sorted(masses_of(self.name, self.constants) or ())

    @property
    def float_masses(self) -> tuple[float, float]:
        """The nuclear masses in electron masses, the lighter one first. The ion must have masses."""
        assert self.masses, "only an ion with levels needs its masses"
        return float(min(self.masses)), float(max(self.masses))

    @property
    def alpha(self) -> float:
        return 1 / float(self.constants.alpha_inverse)

    @property
    def g_e(self) -> float:
        return float(self.constants.g_e)

    @cached_property
    def changes(self) -> dict[str, tuple[Decimal, ...]]:
        """The constants and nuclear data that the input replaced, by name, with their new values."""
        standard = asdict(CODATA[self.codata])
        changes: dict[str, tuple[Decimal, ...]] = {
            key: (value,) for key, value in asdict(self.constants).items() if value != standard[key]
        }
        if self.masses and not self._is_named:
            changes["masses"] = self.masses
        changes |= self.nuclear
        if self.given_radii:
            changes["radii"] = self.given_radii
        return changes

    @property
    def constants_label(self) -> str:
        """The CODATA edition, and what the input changed."""
        return f"CODATA {self.codata}" + (f", with {self._changes_text}" if self.changes else "")

    @property
    def is_altered(self) -> bool:
        """Whether the input changed constants or nuclei that the ion's name implies."""
        return any(self.name in IONS or key not in ("masses", "radii", *NUCLEAR_KEYS) for key in self.changes)

    @property
    def label(self) -> str:
        """The ion's name for a table, marked if its constants were changed."""
        return f"{self.name} (changed: {self._changes_text})" if self.is_altered else self.name

    @property
    def warnings(self) -> list[str]:
        altered = [f"{self.name} is computed with {self._changes_text}; its outputs say so"] if self.is_altered else []
        return altered + self.doubts

    @property
    def doubts(self) -> list[str]:
        """Warnings about values in the input that look like mistakes, and would not show in a result."""
        found = []
        standard = [float(getattr(CODATA[self.codata], name)) for name in ("m_p", "m_d", "m_t")]
        if any(abs(float(mass) / (_MEV * each) - 1) < 0.002 for mass in self.masses or () for each in standard):
            found.append(f"the masses look like MeV, but count as electron masses: a proton has {standard[0]:.2f}")
        if any(nucleus.quadrupole is None for nucleus in self.nuclei or ()):
            found.append("without ion.quadrupoles, a quadrupole moment counts as 0, with an uncertainty of 1 fm^2")
        return found

    @property
    def _changes_text(self) -> str:
        return ", ".join(f"{key} = {' and '.join(map(str, values))}" for key, values in self.changes.items())


def masses_of(name: str, constants: Constants) -> Pair | None:
    """The nuclear masses, in electron masses, of the ion `name`; None if it is not in `IONS`."""
    return (getattr(constants, IONS[name][0].mass), getattr(constants, IONS[name][1].mass)) if name in IONS else None
