"""Turn a scan's file into g factors: a table on stdout, and CSV, JSON, LaTeX and figures in a folder.

  python -m hmimpi.post FILE.h5

It is serial, and needs neither MPI nor PETSc.
"""

import sys
from collections.abc import Sequence
from contextlib import suppress

from hmimpi.cli.figures import drawing_failures
from hmimpi.cli.flags import Parser
from hmimpi.common.arguments import expanded
from hmimpi.common.blas import claim_blas_buffer, prepare_blas
from hmimpi.common.status import say, status_of
from hmimpi.errors import HmimpiError
from hmimpi.jobs.parallel.launcher import Launcher
from hmimpi.jobs.store.atomic import bare_name


def main(argv: Sequence[str]) -> int:
    prepare_blas()
    return status_of(lambda: _run(argv))


def _run(argv: Sequence[str]) -> None:
    parser = Parser("post", __doc__)
    parser.add_argument("file", type=expanded, metavar="FILE.h5", help="the result file of a scan")
    parser.add_argument("-o", "--output", type=expanded, metavar="DIR", help="the folder (default: FILE-results)")
    parser.add_argument("--no-figures", action="store_true", help="write the tables only")
    flags = parser.read(argv)

    claim_blas_buffer()
    from hmimpi.catalogue.analysis import analyse  # NumPy must see the limit on threads
    from hmimpi.cli.folder import publish
    from hmimpi.cli.reports.post_report import summary, table_files

    analysis = analyse(flags.file)
    folder = flags.output or flags.file.with_name(f"{bare_name(flags.file)}-results")
    files, failures = table_files(analysis), list(analysis.failures)
    if not flags.no_figures:
        with drawing_failures(failures):
            from hmimpi.cli.figures.post_figures import figure_files  # Matplotlib is slow to import

            files |= figure_files(analysis)
    for remark in publish(folder, files, flags.file):
        say(f"{folder}: {remark}")
    # Under mpirun the ranks take turns at the folder. Each may have been given another file, so none is left out.
    launcher = Launcher.detect()
    if launcher.rank == 0:
        say(f"wrote {folder}/")
        if launcher.size > 1:
            say("note: post is serial, and gains nothing from more ranks")
        with suppress(BrokenPipeError):  # the status still has to tell of failures
            print(summary(analysis), flush=True)
    if failures:
        raise HmimpiError("\n  ".join(["the results are incomplete:", *failures]))
    if analysis.plan.levels and not analysis.catalogue.states:
        raise HmimpiError("the grid resolves none of the levels")


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
