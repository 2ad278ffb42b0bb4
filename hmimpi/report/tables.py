"""The results of a scan as text and CSV."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from decimal import Decimal

import numpy as np

from hmimpi.digits import fixed
from hmimpi.extrapolation import total_error
from hmimpi.fem.mesh import Mesh
from hmimpi.gfactor import terms
from hmimpi.gfactor.curves import Curves
from hmimpi.plans.scan import ScanPlan
from hmimpi.radial import reduced_mass
from hmimpi.report.notation import aligned, error_text, plain_cell, scalar_text, tensor_text, to_csv, with_uncertainty
from hmimpi.settings.schemas import UNIT_CHARGES
from hmimpi.state import COLUMNS, State
from hmimpi.store.layout import DIRAC_COLUMNS, SCHROEDINGER_COLUMNS
from hmimpi.store.reading import full_value
from hmimpi.twocentre.nuclei import Nuclei


@dataclass(frozen=True)
class Term:
    """A column of the paper's final tables: the value times 10^power, to so many decimals."""

    name: str
    power: int
    decimals: int

    def text(self, state: State) -> str:
        """The scaled value, without the decimals that its numerical error swamps."""
        trusted = math.floor(-math.log10(state.numerical_unc * 10**self.power))
        if trusted < 0 or (state.N == 0 and self.name.endswith("_t")):
            return "-"
        return f"{getattr(state, self.name) * 10**self.power:.{min(self.decimals, trusted)}f}"


SCALAR_TERMS = (Term("dg2_s", 5, 7), Term("dg3_s", 8, 4), Term("dg4_s", 10, 2), Term("dg5_s", 10, 2))
TENSOR_TERMS = (Term("dg2_t", 6, 6), Term("dg3_t", 9, 3), Term("dg4_t", 11, 1))


def states_table(states: Sequence[State]) -> str:
    """A line for each level."""
    head = ["N", "v", "g_s", "g_t/1e-6", *(f"{term.name}/1e-{term.power}" for term in SCALAR_TERMS), "numerical"]
    rows = [
        [
            str(s.N),
            str(s.v),
            scalar_text(s),
            tensor_text(s),
            *(t.text(s) for t in SCALAR_TERMS),
            f"{s.numerical_unc:.0e}",
        ]
        for s in states
    ]
    return aligned([head, *rows], left=[2])


def curves_table(plan: ScanPlan, distances: np.ndarray) -> str:
    """A line for each distance, with the error that the coarser mesh shows."""
    rows = [["R/bohr", "E/hartree", "g_par", "g_perp"]]
    for row in distances:
        values = (with_uncertainty(full_value(row, name), _error(plan, row, name)) for name in DIRAC_COLUMNS)
        rows.append([f"{row['R']:.10g}", *values])
    return aligned(rows, left=[0, 1, 2, 3])


def states_csv(states: Sequence[State]) -> bytes:
    return to_csv(COLUMNS, ([plain_cell(s.ion), *(getattr(s, name) for name in COLUMNS[1:])] for s in states))


def curves_csv(plan: ScanPlan, distances: np.ndarray) -> bytes:
    """Everything against R. The Dirac values have all the digits of their precision."""
    curves, alpha, g_e = Curves.from_rows(distances), 1 / float(plan.constants.alpha_inverse), float(plan.constants.g_e)
    exact_R = {float(R): R for R in plan.distances}
    columns: dict[str, Iterable[object]] = {"R": [exact_R[R] for R in curves.R]}
    for name in DIRAC_COLUMNS:
        columns[name] = [fixed(full_value(row, name), plan.precision) for row in distances]
        columns[f"{name}_unc"] = [error_text(_error(plan, row, name)) for row in distances]
    numbers = {name: distances[name] for name in SCHROEDINGER_COLUMNS}
    numbers["dg2_par"], numbers["dg2_perp"] = terms.order_2(curves, alpha, g_e)
    if plan.charges == UNIT_CHARGES:
        numbers["dg3_par"], numbers["dg3_perp"] = terms.order_3(curves, alpha, g_e)
        numbers["dg5"] = terms.order_5(curves, alpha)
        if plan.masses:
            numbers["adiabatic"] = terms.adiabatic_correction(curves, reduced_mass(plan.float_masses))
    numbers |= {name: distances[name] for name in ("cells", "order", "nu", "d_max", "residual")}
    columns |= {name: values.tolist() for name, values in numbers.items()}
    return to_csv(list(columns), zip(*columns.values(), strict=True))


def _error(plan: ScanPlan, row: np.ndarray, name: str) -> float:
    mesh = Mesh(*(row[field.name].item() for field in fields(Mesh)))
    nuclei = Nuclei(Decimal(float(row["R"])), plan.charges)
    return total_error(name, float(row[name]), abs(float(row[f"{name}_delta"])), mesh, nuclei, plan.precision)
