"""The flags of the commands that share tasks out over rank groups, and the job that they describe."""

import os
from argparse import Namespace
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from hmimpi.cli.flags import Parser, flag, float_flag
from hmimpi.common.arguments import expanded
from hmimpi.common.blas import claim_blas_buffer
from hmimpi.common.status import say
from hmimpi.errors import InputError
from hmimpi.jobs.inputs import kinds
from hmimpi.jobs.inputs.document import Document, Schema, read_document
from hmimpi.jobs.parallel.stopping import has_stop_file
from hmimpi.jobs.store.atomic import bare_name

if TYPE_CHECKING:
    from hmimpi.jobs.plans.job import Job, TaskList


def job_parser(command: str, description: str | None, output: str, output_help: str) -> Parser:
    """The parser of `scan` or `converge`. `output` is the placeholder of -o in the help."""
    parser = Parser(command, description)
    add, ranks = parser.add_argument, flag(kinds.RANKS)
    add("input", type=expanded, metavar="INPUT", help="a TOML file; `hmimpi example` lists some")
    add("-o", "--output", metavar=output, help=output_help)
    add("--group-size", type=ranks, metavar="G", help="ranks that share one task")
    add("--precision", type=flag(kinds.PRECISION), help="double or extended; replaces fem.precision")
    add("--dry-run", action="store_true", help="check the input, print the plan, and stop")
    add("--ranks", type=ranks, metavar="K", help="with --dry-run: plan for K ranks")
    add(
        "--rank-memory",
        type=float_flag(kinds.real("0.01", "1e6", "GiB")),
        metavar="GIB",
        help="with --dry-run: refuse the job if a rank needs more GiB than this",
    )
    earlier = parser.add_mutually_exclusive_group()
    earlier.add_argument("--extend", action="store_true", help="the input has grown; keep the unchanged tasks")
    earlier.add_argument("--overwrite", action="store_true", help="replace the result file; do not resume it")
    add("--stop-file", type=expanded, metavar="FILE", help="stop cleanly once this file exists, as on SIGUSR1")
    parser.add_memory_flag()
    return parser


def read_job(parser: Parser, argv: Sequence[str], schema: Schema) -> tuple[Namespace, Document]:
    """Parse `argv` with a `job_parser`, and return the flags and the input file that they name, read by `schema`.

    --precision overrides the input's fem.precision.
    """
    flags = parser.read(argv)
    if flags.ranks and not flags.dry_run:
        parser.error("--ranks goes with --dry-run; a job gets its ranks from mpirun, srun or HMIMPI_RANKS")
    if flags.rank_memory and not flags.dry_run:
        parser.error("--rank-memory goes with --dry-run; a job looks at its own nodes")
    document = read_document(flags.input, schema)
    if flags.precision:
        document.tables["fem"]["precision"] = flags.precision
    claim_blas_buffer()  # planning needs algebra too
    return flags, document


def scan_output(flags: Namespace) -> Path:
    """The path of a scan's result file: -o, or the input's name with .h5. An -o ending in a slash is its folder."""
    output = flags.output or ""
    is_folder = os.path.basename(output) in ("", ".")  # noqa: PTH119 - a Path forgets its last slash
    return expanded(output) / _default_name(flags, ".h5") if is_folder else expanded(output)


def study_output(flags: Namespace) -> Path:
    """The path of a study's study.h5, in the folder -o, or else in one named after the input, with -results."""
    return Path(expanded(flags.output) if flags.output else _default_name(flags, "-results"), "study.h5")


def make_job(kind: str, work: "TaskList", path: Path, document: Document, flags: Namespace) -> "Job":
    """The `Job` that does the tasks of `work` and stores them at `path`. `kind` is "scan" or "study".

    Raises InputError if `path` is the input file.
    """
    from hmimpi.jobs.plans.job import Job  # NumPy must see the limit on threads
    from hmimpi.jobs.store.layout import Header

    with suppress(OSError):  # there is no output yet
        if path.samefile(document.path):  # also under another name, or in another letter case
            raise InputError(f"the output {path} is the input file")
    if has_stop_file(flags.stop_file):
        say(f"warning: the stop file {flags.stop_file} exists already, and stops the job before its first task")
    return Job(
        header=Header.of(kind, work.settings, document.text),
        work=work,
        path=path,
        group_size=flags.group_size or document.tables["parallel"].get("group_size"),
        overwrite=flags.overwrite,
        extend=flags.extend,
        check_memory=not flags.no_memory_check,
        stop_file=flags.stop_file and flags.stop_file.absolute(),
        # A process only knows its peak memory so far, which is a grid's own if the grids grow.
        smallest_first=kind == "study",
    )


def _default_name(flags: Namespace, ending: str) -> str:
    name, former = bare_name(flags.input) + ending, flags.input.stem + ending
    if not flags.output and not Path(name).exists() and Path(former).exists():
        say(f"note: this makes {name}. To carry on with {former}, as release 1.0 named it, give that to -o")
    return name
