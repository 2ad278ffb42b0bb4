"""Prints docs/columns.md, from the descriptions of the quantities."""

from support import INPUTS

from hmimpi.cli.reports.curve_tables import DerivedCurves, SelfEnergyCoefficients
from hmimpi.common.description import describe
from hmimpi.jobs.inputs import schemas
from hmimpi.jobs.inputs.document import read_document
from hmimpi.jobs.plans import task_lists
from hmimpi.jobs.plans.scan_choices import plan_scan
from hmimpi.jobs.store.layout import ORIGIN
from hmimpi.theory.spin.coefficients import SpinCoefficients
from hmimpi.theory.state import State

HEAD = """\
# Columns

Numbers are unscaled and carry all their digits; the uncertainties say how many count. Tensor terms are 0 for
N = 0. [The paper's g](method.md) has the symbols. The table `levels` of a scan's file describes
itself, in its attributes `units` and `meanings`. `run/env python tests/columns_page.py` prints this page."""
PLAN = plan_scan(read_document(INPUTS / "hdplus.toml", schemas.SCAN))
SCAN = {name: table.columns for name, table in task_lists.scan_tables(PLAN).items()}
EVERY_TABLE = task_lists.COST | ORIGIN
MESH = {name: SCAN["distances"][name] for name in ("R", "cells", "order", "nu", "d_max", "residual")}
SPIN_REMARK = """\
These are also attributes of `SpinStructure`; [the Hamiltonian](spin.md#the-effective-hamiltonian) defines them. Each
coefficient X also has `X_unc`, its total uncertainty, and `X_num`, the numerical part of that. Those in Hz have
`X_bp` too, their Breit–Pauli value. A level whose total nuclear spin is 0 still lists them all."""
SECTIONS = {
    "states.csv": (
        "These are also attributes of `State`.",
        describe(State),
    ),
    "spin.csv": (SPIN_REMARK, {name: each for name, each in describe(SpinCoefficients).items() if each.unit != "as X"}),
    "Table distances": ("In a scan's [file](format.md), and in curves.csv.", SCAN["distances"]),
    "curves.csv": (
        "It has the mesh and the results of the table `distances`, the numerical errors `energy_unc`, `g_par_unc` and\n"
        "`g_perp_unc`, and these:",
        describe(DerivedCurves),
    ),
    "Table self_energy": ("In a scan's file, and in self_energy.csv, with D as `density`.", SCAN["self_energy"]),
    "self_energy.csv": ("Beside those:", describe(SelfEnergyCoefficients)),
    "Table grids": (
        "In a study's file, and in converge.csv, beside `energy`, `g_par` and `g_perp`.\n"
        "The tables `companions` and `controls` have the same.",
        {name: each for name, each in task_lists.GRIDS.columns.items() if SCAN["distances"].get(name) != each},
    ),
    "Every mesh": ("In each table of clamped nuclei; `self_energy` has no residual.", MESH),
    "Every table": ("The cost of a task, and what made its row.", EVERY_TABLE),
}


def section(title, remark, columns):
    """Columns that several tables have stand once. One whose meaning refers to the one before shares its row."""
    rows = []
    for name, quantity in columns.items():
        stands_elsewhere = any(each.get(name) == quantity and columns is not each for each in (EVERY_TABLE, MESH))
        if name.endswith(("_low", "_delta")) or stands_elsewhere:
            continue
        refers_back = quantity.meaning.startswith(("its ", "that ", "the same "))
        if refers_back and quantity.unit == rows[-1][0] and len("".join(rows[-1][1].values())) < 70:
            rows[-1][1][name] = quantity.meaning
        else:
            rows.append((quantity.unit, {name: quantity.meaning}))
    lines = [f"## {title}", "", remark, "", "| column (unit) | meaning |", "| --- | --- |"]
    for unit, meanings in rows:
        names = "; ".join(f"`{name}`" for name in meanings)
        names += "" if unit in ("1", "") else f" ({unit})"
        lines.append(f"| {names} | {'; '.join(meanings.values())} |")
    return "\n".join(lines)


def page():
    return "\n\n".join([HEAD, *(section(title, *rest) for title, rest in SECTIONS.items())]) + "\n"


if __name__ == "__main__":
    print(page(), end="")
