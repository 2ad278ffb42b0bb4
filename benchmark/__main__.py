"""Print the speed and memory figures as Markdown. Each is the best of several runs of a whole process."""

import argparse
import json
import os
import tempfile
from pathlib import Path

from benchmark.measure import best, processor_name, run, side_by_side

INPUTS = Path(__file__).resolve().parent.parent / "inputs"
IONS = ("h2plus", "hdplus", "d2plus", "htplus", "dtplus", "t2plus")


def point(cells: int, *more: object) -> list[object]:
    return ["--R", 2, "--cells", cells, "--order", 10, "--nu", 6, "--d-max", 40, "--json", *more]


def scan(folder: Path, ion: str = "hdplus") -> list[object]:
    return [INPUTS / f"{ion}.toml", "-o", folder / f"{ion}.h5", "--overwrite"]


def targets(folder: Path, repeats: int) -> None:
    """Processor time in units of the baseline."""
    before = float(run("benchmark.baseline").output)
    double, extended, scanned, post, lookup = best(
        repeats,
        (None, "hmimpi.point", point(18)),
        (None, "hmimpi.point", point(18, "--precision", "extended")),
        (None, "hmimpi.scan", scan(folder)),
        (None, "hmimpi.post", [folder / "hdplus.h5"]),
        (None, "hmimpi.lookup", ["HD+", "--v", 0, "--N", 1]),
    )
    unit = min(before, float(run("benchmark.baseline").output))
    print(f"One unit is {unit:.2f} s.\n\n| work | processor time | units | target | memory |\n{'| --- ' * 5}|")
    for name, runs, target in (
        ("`point`, 18 cells, double", [double], 1.5),
        ("`point`, 18 cells, extended", [extended], 4),
        ("`scan` and `post` of HD+, 1 rank", [scanned, post], 25),
        ("`post` alone, with figures", [post], 4),
    ):
        seconds, megabytes = sum(each.processor for each in runs), max(each.megabytes for each in runs)
        print(f"| {name} | {seconds:.2f} s | {seconds / unit:.1f} | {target} | {megabytes:.0f} MB |")
    print(f"\n`lookup` answers in {lookup.wall:.2f} s.")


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
    for precision in ("double", "extended"):
        small, large = best(repeats, *((None, "hmimpi.point", point(n, "--precision", precision)) for n in (18, 57)))
        print(
            f"\nFrom 32,761 to 326,041 points, {precision}: {large.processor / small.processor:.1f} times the "
            f"processor time, {large.megabytes / small.megabytes:.1f} times the memory."
        )


def model(folder: Path, repeats: int) -> None:
    """The modelled schedule on 16, 64 and 256 ranks."""
    for ion in IONS:
        run("hmimpi.scan", *scan(folder, ion))
    print("A model, not a measurement: seconds after start-up, from task times measured on one rank.\n")
    print(run("benchmark.model", *(folder / f"{ion}.h5" for ion in IONS)).output, end="")


def kernels(folder: Path, repeats: int) -> None:
    """The cell kernels against DGEMM, and the profile of one solve."""
    print(run("benchmark.kernels").output, end="")


def million(folder: Path, repeats: int) -> None:
    """Each rank's peak memory for a million points in extended precision (not run by default)."""
    print(f"| ranks | elapsed | each rank's peak, MiB | in all |\n{'| --- ' * 4}|")
    for ranks in (1, 2, 4):
        result = run("hmimpi.point", *point(102, "--precision", "extended"), ranks=ranks)
        peaks = json.loads(result.output)["peak_memory_mib"]
        print(f"| {ranks} | {result.wall:.0f} s | {', '.join(map(str, peaks))} | {sum(peaks) / 1024:.1f} GiB |")


def main() -> None:
    parts = {part.__name__: part for part in (targets, scaling, model, kernels, million)}
    listing = "\n".join(f"  {name:<9}{part.__doc__}" for name, part in parts.items())
    parser = argparse.ArgumentParser(
        "run/benchmark", description=__doc__, epilog=f"parts:\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--repeats", type=int, default=3)
    flags = parser.parse_args()
    if flags.repeats < 1 or not set(flags.parts) <= set(parts):
        parser.error(f"the parts are {', '.join(parts)}, and --repeats is at least 1")
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    print(f"{processor_name()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as folder:
        for name in flags.parts or list(parts)[:-1]:
            print(f"\n## {name}\n", flush=True)
            parts[name](Path(folder), flags.repeats)


if __name__ == "__main__":
    main()
