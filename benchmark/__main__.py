"""Print the speed and memory figures as Markdown. Each is the best of several runs of a whole process."""

import argparse
import json
import os
import tempfile
from pathlib import Path

from benchmark.comparison import print_comparison
from benchmark.groups import print_groups
from benchmark.measure import GRADED, H2PLUS, best, point, processor_name, run, scan, side_by_side
from hmimpi import spin_structure
from hmimpi.common.blas import prepare_blas
from hmimpi.common.process_limits import MIB
from hmimpi.jobs.parallel.memory import BASE_RESIDENT
from hmimpi.jobs.plans.costs import dirac_cost
from hmimpi.solvers.fem.mesh import Mesh

IONS = ("h2plus", "hdplus")


def whole(folder: Path, repeats: int) -> None:
    """Processor time and memory of the solvers, and how quickly the tables answer."""
    grids = [(cells, precision) for cells in (18, 57) for precision in ("double", "extended")]
    solvers = {
        f"`point`, {cells} cells, {precision}": ("point", point(cells, "--precision", precision))
        for cells, precision in grids
    }
    commands = solvers | {
        **{f"`point {flags}`": ("point", flags.split()) for flags in (*GRADED, "--R 2 --properties")},
        "`scan` of HD+, 1 rank": ("scan", scan(folder)),
        "`post` of HD+": ("post", [folder / "hdplus.h5"]),
        "`lookup`": ("lookup", ["T2+", "--v", 0, "--N", 1, "--codata", 2022]),
        "`lines`": ("lines", ["DT+", "--v", 0, "--N", 20, "--field", 4.02]),
        "`transitions`": ("transitions", ["DT+", "--json"]),
        "`identify`": ("identify", ["DT+", "--field", 4.02, "--line", "113GHz"]),
        "`fit` of 100 rows": ("fit", ["DT+", _hundred_rows(folder), "--free", "g_s,b1,b2"]),
    }
    runs = best(repeats, *((None, f"hmimpi.{command}", arguments) for command, arguments in commands.values()))
    print(f"| work | processor time | elapsed | memory |\n{'| --- ' * 4}|")
    for name, each in zip(commands, runs, strict=True):
        print(f"| {name} | {each.processor:.2f} s | {each.wall:.2f} s | {each.megabytes:.0f} MB |")


def states(folder: Path, repeats: int) -> None:
    """Excited states on 326,041 points, in processor time and memory over the ground state's."""
    labels = "1(1/2)g", "1(1/2)u", "2(1/2)u"
    print(f"| state | precision | processor time | peak memory | time ratio | memory ratio |\n{'| --- ' * 6}|")
    for precision in ("double", "extended"):
        jobs = ((None, "hmimpi.point", point(57, "--precision", precision, "--state", label)) for label in labels)
        runs = best(repeats, *jobs)
        for label, each in zip(labels, runs, strict=True):
            ratios = f"{each.processor / runs[0].processor:.2f} | {each.megabytes / runs[0].megabytes:.2f}"
            print(f"| {label} | {precision} | {each.processor:.2f} s | {each.megabytes:.0f} MB | {ratios} |")


def _hundred_rows(folder: Path) -> Path:
    """A table of made-up lines, in a field that drifts by 1e-4."""
    rows = ["frequency,frequency_unc,field"]
    for number in range(100):
        field = 4.02 * (1 + 1e-6 * number)
        lines = spin_structure("DT+", 3, 2).lines(field)
        rows.append(f"{lines[7 * number % len(lines)].frequency_hz},20,{field}")
    (folder / "lines.csv").write_text("\n".join(rows))
    return folder / "lines.csv"


def scaling(folder: Path, repeats: int) -> None:
    """Elapsed time on 1 and 2 ranks, and against the size of the grid."""
    print(f"| work | 1 rank | 2 ranks | speed-up |\n{'| --- ' * 4}|")
    for name, module, arguments in (
        ("`scan` of HD+", "hmimpi.scan", scan(folder)),
        ("`point`, 103,041 points, double", "hmimpi.point", point(32)),
        ("`point`, 103,041 points, extended", "hmimpi.point", point(32, "--precision", "extended")),
    ):
        one, two = best(repeats, (1, module, arguments), (2, module, arguments))
        print(f"| {name} | {one.wall:.2f} s | {two.wall:.2f} s | {one.wall / two.wall:.2f} |")
        if module == "hmimpi.point":
            first, second = (json.loads(each.output)["seconds"] for each in (one, two))
            print(f"| the same without start-up | {first:.2f} s | {second:.2f} s | {first / second:.2f} |")
    alone, paired = (min(side_by_side(n, "hmimpi.point", *point(32)) for _ in range(repeats)) for n in (1, 2))
    print(f"\nThe machine's own limit, from two independent processes side by side: {2 * alone / paired:.2f}")


def model(folder: Path, repeats: int) -> None:
    """The modelled schedule on 16, 64 and 256 ranks."""
    for ion in IONS:
        run("hmimpi.scan", *scan(folder, ion))
    print("A model, not a measurement: seconds after start-up, from task times measured on one rank.\n")
    print(run("benchmark.model", *(folder / f"{ion}.h5" for ion in IONS)).output, end="")


def kernels(folder: Path, repeats: int) -> None:
    """The cell kernels against DGEMM, and the profile of one solve."""
    print(run("benchmark.kernels").output, end="")


def groups(folder: Path, repeats: int) -> None:
    """Three grids on groups of 1 to 64, by MUMPS's counts; it needs perf and 10 GiB (not by default)."""
    print_groups(folder)


def largest(folder: Path, repeats: int) -> None:
    """Ten million points on 2 ranks; it needs 22 GiB (not by default)."""
    result = run("hmimpi.point", *point(317, "--precision", "extended"), ranks=2)
    answer, cost = json.loads(result.output), dirac_cost(H2PLUS, Mesh(317, 10, 6, 40))
    estimate = [round((BASE_RESIDENT + cost.bytes_on(2, first)) / MIB) for first in (True, False)]
    print(f"{answer['n_g']} points: {result.wall:.0f} s, peaks of {answer['peak_memory_mib']} MiB, estimate {estimate}")
    print("\n".join(f"{name} = {answer[name]}" for name in ("energy", "g_par", "g_perp")))


def main() -> None:
    parts = {part.__name__: part for part in (whole, states, scaling, model, kernels, groups, largest)}
    listing = "\n".join(f"  {name:<9}{part.__doc__}" for name, part in parts.items())
    parser = argparse.ArgumentParser(
        "run/benchmark", description=__doc__, epilog=f"parts:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument(
        "--against", metavar="COMMIT", help="alternate this checkout with a commit, and print the ratios"
    )
    flags = parser.parse_args()
    if flags.repeats < 1 or not set(flags.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}, and --repeats is at least 1")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    prepare_blas()  # DGEMM's rate is measured with the same kernels as the work
    print(f"{processor_name()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        if flags.against:
            print_comparison(Path(folder), flags.against, flags.repeats)
        for name in flags.parts or ([] if flags.against else list(parts)[:-2]):
            print(f"\n## {name}\n", flush=True)
            parts[name](Path(folder), flags.repeats)


if __name__ == "__main__":
    main()
