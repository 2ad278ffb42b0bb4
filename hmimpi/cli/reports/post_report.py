"""All that `post` prints and writes."""

from hmimpi.catalogue.analysis import Analysis
from hmimpi.catalogue.json_format import to_json
from hmimpi.cli.reports.curve_tables import curves_csv, curves_table, self_energy_csv
from hmimpi.cli.reports.level_latex import latex_table
from hmimpi.cli.reports.level_tables import g_columns, levels_csv, table_of
from hmimpi.common.ion import NO_SPINS, UNIT_CHARGES
from hmimpi.common.notation import wrapped
from hmimpi.jobs.plans.scan_plan import NO_QED_SUM
from hmimpi.theory.columns import Part
from hmimpi.theory.spin.coefficients import coefficients_note
from hmimpi.theory.state import UNREVIEWED, UNREVIEWED_ENERGY, UNREVIEWED_MOMENTS, columns_of_part
from hmimpi.theory.unreviewed import PAPER, unreviewed

_PUBLISHED = f"g_s and g_t are the theory of {PAPER}."


def summary(analysis: Analysis) -> str:
    """The text that `post` prints: a table of the levels, or of the curves if the scan has no levels, and notes."""
    plan, catalogue = analysis.plan, analysis.catalogue
    if plan.levels:
        rows = [g_columns(state) for state in sorted(catalogue.states, key=lambda state: (state.v, state.N))]
        subject, table = "bound-electron g factor", table_of(rows) if rows else ""
    else:
        subject, table = "Dirac ground state of clamped nuclei", curves_table(plan, analysis.distances)
    notes = []
    if catalogue.states:
        notes += [_PUBLISHED, *unreviewed(improved=bool(catalogue.states[0].g_s_improved))]
    notes += [f"Warning: {warning}" for warning in plan.warnings]
    notes += [f"Left out: {omission}" for omission in catalogue.omitted]
    if plan.ion.charges != UNIT_CHARGES:
        notes.append(f"Note: {NO_QED_SUM}")
    if plan.levels and not plan.has_spin:
        notes.append(f"Note: {NO_SPINS}")
    notes += [f"Note: {gap}" for gap in plan.ion.energy_gaps if plan.self_energy]
    if analysis.lacking:
        notes.append(
            f"Note: a new scan is needed for {'; '.join(analysis.lacking)}: "
            "`scan` with the same input completes the file."
        )
    if catalogue.outdated:
        notes.append(f"Note: {catalogue.outdated}.")
    return "\n\n".join(
        filter(None, [f"{plan.ion.name}: {subject}, {plan.ion_as_used.constants_label}", table, "\n".join(notes)])
    )


def table_files(analysis: Analysis) -> dict[str, bytes]:
    """The name and the contents of each file that is no figure."""
    ion, catalogue = analysis.plan.ion, analysis.catalogue
    files = {"curves.csv": curves_csv(analysis.plan, analysis.distances)}
    if not catalogue.states:
        return files
    files["states.csv"], files["states.json"] = levels_csv(ion.label, catalogue.states), to_json(catalogue)
    files["table.tex"] = latex_table(catalogue.states)
    notices = []
    if catalogue.states[0].g_s_improved:
        distances, self_energy = analysis.curves
        files["self_energy.csv"] = self_energy_csv(ion, distances, self_energy.rows)
        notices.append(f"{UNREVIEWED} To it belong self_energy.csv, and in states.csv {_names(Part.IMPROVED)}.")
    if catalogue.states[0].energy_qed:
        notices.append(f"{UNREVIEWED_ENERGY} In states.csv they are {_names(Part.ENERGY)}.")
    if catalogue.states[0].decay_rate_unc is not None:
        notices.append(f"{UNREVIEWED_MOMENTS} In states.csv they are {_names(Part.MOMENTS)}.")
    if catalogue.spins:
        files["spin.csv"] = levels_csv(ion.label, catalogue.spins)
        notices.append(f"{coefficients_note(ion.splittings_used)} They are in spin.csv.")
    if notices:
        paragraphs = (wrapped(text) for text in [f"{ion.label}: {_PUBLISHED}", *notices])
        files["UNREVIEWED.txt"] = ("\n\n".join(paragraphs) + "\n").encode()
    return files


def _names(part: Part) -> str:
    return ", ".join(columns_of_part(part))
