"""All that `post` prints and writes."""

from pathlib import Path

from hmimpi.analysis import Analysis
from hmimpi.files import make_folder, write_atomically
from hmimpi.gfactor.curves import Curves
from hmimpi.plans.scan import NO_QED_SUM
from hmimpi.report.latex import latex_table
from hmimpi.report.tables import curves_csv, curves_table, states_csv, states_table
from hmimpi.settings.schemas import UNIT_CHARGES

_FIGURES = ("g_tensor", "g_levels", "terms", "rel_nrel", "higher_order", "three_body_shift")


def summary(analysis: Analysis) -> str:
    """The levels, or the curves if none was asked for, and what is left out."""
    plan, catalogue = analysis.plan, analysis.catalogue
    if plan.levels:
        lines = [f"{plan.ion}: bound-electron g factor, CODATA {plan.codata}", "", states_table(catalogue.states)]
    else:
        lines = [
            f"{plan.ion}: Dirac ground state, clamped nuclei",
            "",
            curves_table(analysis.distances, plan.precision),
        ]
    notes = [f"Left out: {omission}" for omission in catalogue.omitted]
    if plan.charges != UNIT_CHARGES:
        notes.append(f"Note: {NO_QED_SUM}")
    return "\n".join(lines + [""] * bool(notes) + notes)


def write_report(folder: Path, analysis: Analysis, figures: bool) -> None:
    """Fill the folder. Files of an earlier report that this one does not have go, lest they pass for its own."""
    make_folder(folder)
    states = analysis.catalogue.states
    contents = {"curves.csv": curves_csv(analysis.plan, analysis.distances)}
    if states:
        contents["states.csv"], contents["table.tex"] = states_csv(states), latex_table(states)
        contents["states.json"] = analysis.catalogue.to_json().encode()
    for name, data in contents.items():
        write_atomically(folder / name, data)
    pictures = [f"{name}.{suffix}" for name in _FIGURES for suffix in ("png", "pdf")]
    for name in {"states.csv", "states.json", "table.tex", *pictures} - contents.keys():
        (folder / name).unlink(missing_ok=True)

    if figures and analysis.distances.size:
        from hmimpi.report.figures import draw_curves, draw_states  # Matplotlib is slow to import

        curves, *of_states = (folder / name for name in _FIGURES)
        draw_curves(curves, analysis.plan.ion, Curves.from_rows(analysis.distances))
        if states:
            draw_states(of_states, states)
