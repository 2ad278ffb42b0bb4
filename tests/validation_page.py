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


def page():
    parts = [HEAD]
    for ion in ("H2+", "HD+"):
        final, dirac = [], []
        for (N, v), row in published.table("final_g.csv", ion).items():
            state = g_factor(ion, v, N)
            final.append([v, N, row["g_s"], f"{state.g_s:.12f}", row["g_t_1e-6"], f"{state.g_t * 1e6:.6f}"])
        for (N, v), row in published.table("dirac_g_states.csv", ion).items():
            state = g_factor(ion, v, N)
            dirac.append([v, N, row["g_par"], f"{state.dirac_par:.12f}", row["g_perp"], f"{state.dirac_perp:.12f}"])
        parts.append(
            table(f"{ion}: g factors", ["v", "N", "g_s, paper", "ours", "g_t/1e-6, paper", "ours"], sorted(final))
        )
        parts.append(
            table(f"{ion}: Dirac averages", ["v", "N", "g∥, paper", "ours", "g⊥, paper", "ours"], sorted(dirac))
        )
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    print(page(), end="")
