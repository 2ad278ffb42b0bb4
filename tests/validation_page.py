"""Prints docs/validation-levels.md, from the shipped tables and the paper's."""

import published

from hmimpi import g_factor

HEAD = """\
# Every published level

The paper's values as printed, beside those of the shipped tables. [Validation](validation.md) explains the
differences. `run/env python tests/validation_page.py` prints this page."""


def table(title, header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return f"## {title}\n\n" + "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def beside(file, printed, computed):
    """A row for each level of a published table, with both ions' printed and computed values."""
    tables = {ion: published.table(file, ion) for ion in ("H2+", "HD+")}
    for N, v in sorted(tables["H2+"], key=lambda level: level[::-1]):
        pairs = (
            zip(map(each[N, v].get, printed), computed(g_factor(ion, v, N)), strict=True)
            for ion, each in tables.items()
        )
        yield [v, N, *(cell for of_ion in pairs for pair in of_ion for cell in pair)]


def page():
    def header(first, second):
        return ["v", "N", *(text for ion in ("H2+", "HD+") for text in (f"{ion} {first}", "ours", second, "ours"))]

    final = beside("final_g.csv", ("g_s", "g_t_1e-6"), lambda state: (f"{state.g_s:.12f}", f"{state.g_t * 1e6:.6f}"))
    dirac = beside(
        "dirac_g_states.csv", ("g_par", "g_perp"), lambda state: (f"{state.dirac_par:.12f}", f"{state.dirac_perp:.12f}")
    )
    tables = table("g factors", header("g_s", "g_t/1e-6"), final), table("Dirac averages", header("g∥", "g⊥"), dirac)
    return "\n\n".join([HEAD, *tables]) + "\n"


if __name__ == "__main__":
    print(page(), end="")
