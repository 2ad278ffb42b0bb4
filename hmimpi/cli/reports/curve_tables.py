"""The curves of a scan as text and CSV."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from hmimpi.catalogue.series import curve_limits
from hmimpi.common.description import Quantity, Value, describe
from hmimpi.common.digits import fixed
from hmimpi.common.ion import UNIT_CHARGES, Ion
from hmimpi.common.notation import aligned, error_text, to_csv, with_uncertainty
from hmimpi.common.radial_grid import reduced_mass
from hmimpi.jobs.plans.scan_plan import ScanPlan
from hmimpi.jobs.store.layout import full_value
from hmimpi.solvers.fem.mesh import Mesh
from hmimpi.solvers.selfenergy.self_energy_results import SelfEnergy
from hmimpi.solvers.twocentre.clamped_results import DIRAC_COLUMNS, DiracValues, SchroedingerState
from hmimpi.theory.gfactor import paper_terms, qed_terms
from hmimpi.theory.vibration.interpolation import SampledCurves, curves_at
from hmimpi.theory.vibration.motion import adiabatic_correction
from hmimpi.theory.vibration.stored_values import Curves, compared_columns, curves_of


@dataclass(frozen=True)
class DerivedCurves:
    """The columns of curves.csv that are derived from the stored ones. Those with a default need unit charges."""

    dg2_par: Annotated[Value, Quantity("1", "the order-α² term along the axis, with the exact g_e")]
    dg2_perp: Annotated[Value, Quantity("1", "the same across the axis")]
    dg3_par: Annotated[Value, Quantity("1", "the order-α³ term along the axis, for unit charges")] = None
    dg3_perp: Annotated[Value, Quantity("1", "the same across the axis")] = None
    dg5: Annotated[Value, Quantity("1", "the paper's estimate of the order-α⁵ term, for unit charges")] = None
    adiabatic: Annotated[Value, Quantity("hartree", "the adiabatic correction, for unit charges with masses")] = None

    @classmethod
    def of(cls, ion: Ion, curves: Curves) -> "DerivedCurves":
        order_2 = paper_terms.order_2(curves, ion.alpha, ion.g_e)
        if ion.charges != UNIT_CHARGES:
            return cls(*order_2)
        order_3 = paper_terms.order_3(curves, ion.alpha, ion.g_e)
        adiabatic = adiabatic_correction(curves, reduced_mass(ion.float_masses)) if ion.masses else None
        return cls(*order_2, *order_3, paper_terms.order_5(curves, ion.alpha), adiabatic)


@dataclass(frozen=True)
class SelfEnergyCoefficients:
    """The self-energy's coefficients L and K, which self_energy.csv adds to the stored columns.

    They are in units of D, the electron's density at the nuclei.
    """

    L_par: Annotated[Value, Quantity("D", "the self-energy's coefficient of α⁵ ln α⁻², along the axis")]
    L_perp: Annotated[Value, Quantity("D", "the same across it")]
    K_par: Annotated[Value, Quantity("D", "the self-energy's coefficient of α⁵, along the axis")]
    K_perp: Annotated[Value, Quantity("D", "the same across it")]


def curves_table(plan: ScanPlan, distances: np.ndarray) -> str:
    """A text table of the Dirac E and g at each R, with errors estimated from a coarser mesh.

    `distances` has the converged rows of the scan's table of that name.
    """
    rows = [["R/bohr", "E/hartree", "g_par", "g_perp"]]
    for row in distances:
        values = (with_uncertainty(limit.value, limit.error) for limit in curve_limits(plan, row).values())
        rows.append([f"{row['R']:.10g}", *values])
    return aligned(rows)


def curves_csv(plan: ScanPlan, distances: np.ndarray) -> bytes:
    """The contents of curves.csv: the stored and the derived quantities, for each row of the table `distances`.

    The Dirac values have all the digits of their precision.
    """
    ion, curves = plan.ion, curves_of(distances)
    exact_R = {float(R): R for R in plan.distances}
    columns: dict[str, Iterable[object]] = {"R": [exact_R[R] for R in curves.R]}
    limits = [curve_limits(plan, row) for row in distances]
    for name in DIRAC_COLUMNS:
        columns[name] = [fixed(full_value(row, name), plan.precision) for row in distances]
        columns[f"{name}_unc"] = [error_text(each[name].error) for each in limits]
    stored = compared_columns(distances)
    numbers = {name: stored[name] for name in describe(SchroedingerState) if name in stored}
    numbers |= vars(DerivedCurves.of(ion, curves))
    numbers |= {name: distances[name] for name in (*describe(Mesh), "residual")}
    results = [result for result in plan.results["distances"] if result is not DiracValues]
    numbers |= {name: stored[name] for result in results for name in describe(result) if name in stored}
    return _csv(ion, columns | {name: values.tolist() for name, values in numbers.items() if values is not None})


def self_energy_csv(ion: Ion, distances: SampledCurves, rows: np.ndarray) -> bytes:
    """The contents of self_energy.csv: the self-energy's sums and coefficients, for each of its stored `rows`.

    `distances` has the scan's other curves, which are interpolated to the R of those rows.
    """
    stored = compared_columns(rows)
    curves = Curves(**vars(curves_at([distances], rows["R"])) | stored)
    L, K = qed_terms.self_energy(curves, ion.alpha)
    coefficients = SelfEnergyCoefficients(*(values / curves.density for values in (*L, *K)))
    sums = {name: stored[name] for name in describe(SelfEnergy) if name in stored}
    columns = {"R": curves.R, "density": curves.density} | sums | vars(coefficients) | stored
    return _csv(ion, {name: values.tolist() for name, values in columns.items()})


def _csv(ion: Ion, columns: Mapping[str, Iterable[object]]) -> bytes:
    """A CSV of the `columns`, with a further one for each constant that the input changed, such as alpha_inverse."""
    changed = {
        f"{key}_{number}" if len(values) > 1 else key: value
        for key, values in ion.changes.items()
        for number, value in enumerate(values, start=1)
    }
    return to_csv([*columns, *changed], ([*row, *changed.values()] for row in zip(*columns.values(), strict=True)))
