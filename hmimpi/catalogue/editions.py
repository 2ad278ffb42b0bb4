"""Results for one CODATA edition, carried over to another.

The editions differ by 7e-10 in alpha and by less in all else. So each value is scaled by its leading powers of the
constants, which leaves 1e-16 in g. The energy also follows the masses and the radii, through its derivatives. The
masses' effect on anything else is left out: that is 1e-10 of a spin coefficient.
"""

from dataclasses import replace

from hmimpi.catalogue.contents import Catalogue
from hmimpi.common.constants import CODATA
from hmimpi.common.ion import Ion, masses_of
from hmimpi.errors import InputError
from hmimpi.theory.columns import Part
from hmimpi.theory.energy.budget import mass_slopes, size_shift, total_uncertainty
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.state import State
from hmimpi.theory.terms import TERMS, sums_of

# The powers of alpha of the columns that are no terms.
_ORDERS = {"dg2_nonrecoil_s": 2, "dg2_nonrecoil_t": 2, "rel_nrel": 4, "dg5_s_unc": 5}
# The columns whose difference from 2 is of order alpha^2.
_NEAR_TWO = ("dirac_par", "dirac_perp", "nonrecoil_par", "nonrecoil_perp")


def in_edition(catalogue: Catalogue, codata: int) -> Catalogue:
    """The same levels, rescaled to the CODATA edition of the year `codata`.

    Raises InputError if that is another edition and the scan's input changed any constant.
    """
    old = catalogue.described
    if codata == old.codata or not catalogue.states:
        return catalogue
    if old.changes:
        raise InputError(f"these results are for {old.constants_label}; only a new scan gives them for CODATA {codata}")
    new = replace(old, codata=codata, constants=CODATA[codata], masses=masses_of(old.name, CODATA[codata]))
    factors = _spin_factors(old, new)
    return replace(
        catalogue,
        states=tuple(_state(state, old, new) for state in catalogue.states),
        spins=tuple(_scaled(spin, factors) for spin in catalogue.spins),
        origin=catalogue.origin | {"settings": catalogue.origin["settings"] | new.to_settings()},
    )


def _state(state: State, old: Ion, new: Ion) -> State:
    values, ratio = dict(vars(state)), new.alpha / old.alpha
    orders = _ORDERS | {name: term.order for name, term in TERMS.items()}
    changes = {name: values[name] * (ratio**order - 1) for name, order in orders.items() if values[name] is not None}
    for name in ("dg3_s", "dg3_t"):  # alpha^2 (g_e - 2)
        changes[name] = values[name] * (ratio**2 * (new.g_e - 2) / (old.g_e - 2) - 1)
    changes |= {name: (values[name] - 2) * (ratio**2 - 1) for name in _NEAR_TWO if values[name] is not None}
    changes |= {"g_e": new.g_e - old.g_e} | _nuclear_changes(values, old, new)
    for part in Part:  # a sum changes by the sum of the changes
        changes |= sums_of(part, changes)

    values |= {name: values[name] + change for name, change in changes.items() if values[name] is not None}
    if state.energy_qed is not None:
        values["energy_qed_unc"] = total_uncertainty(new, values)
    values |= {"g_e": new.g_e, "mu_B": float(new.constants.mu_B), "constants": new.constants_label}
    return State(**values)


def _nuclear_changes(columns: dict[str, float], old: Ion, new: Ion) -> dict[str, float]:
    """The changes, new minus old in hartree, of a level's `energy` from the masses and its `de_size` from the radii.

    `columns` are the level's values by name. The masses count to first order. Results without `energy_qed` lack the
    derivatives, and get no change.
    """
    if columns["energy_qed"] is None:
        return {"energy": 0.0}
    masses = zip(mass_slopes(old, columns["nuclear_kinetic"]), old.float_masses, new.float_masses, strict=True)
    return {
        "energy": sum(slope * (after - before) / before for slope, before, after in masses),
        "de_size": size_shift(new, columns["density1"], columns["density2"]) - columns["de_size"],
    }


def _spin_factors(old: Ion, new: Ion) -> dict[str, float]:
    """The factor on each spin coefficient between two editions. b1 and b2 rest on measured splittings, and stay."""
    assert old.nuclei and new.nuclei, "an ion with no changes has a name"
    alpha_2, hartree = (new.alpha / old.alpha) ** 2, float(new.constants.hartree / old.constants.hartree)
    g1, g2 = (after.g / before.g for before, after in zip(old.nuclei, new.nuclei, strict=True))
    factors = {"ce": 1.0, "c1": g1, "c2": g2, "d1": g1, "d2": g2, "d12": g1 * g2}
    factors = {name: alpha_2 * hartree * factor for name, factor in factors.items()} | {"q1": hartree, "q2": hartree}
    factors |= {f"{name}_bp": factor for name, factor in factors.items()}
    factors |= {"b1_bp": factors["d1"], "b2_bp": factors["d2"]}
    return factors | {f"sigma{a}_{part}": alpha_2 for a in "12" for part in "st"}


def _scaled(spin: SpinCoefficients, factors: dict[str, float]) -> SpinCoefficients:
    return SpinCoefficients(**vars(spin) | {name: factor * getattr(spin, name) for name, factor in factors.items()})
