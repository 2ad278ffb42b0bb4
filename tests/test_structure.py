"""Imports run one way, and only the commands know the world communicator."""

import ast
import graphlib
import os
import re
from collections import Counter, defaultdict
from functools import cache

from support import ROOT, SERIAL

PACKAGE = ROOT / "hmimpi"
COMMANDS = ["scan", "post", "point", "converge", "lookup", "lines", "transitions", "identify", "fit", "example"]
# A module imports only from its own part and from parts on earlier lines.
LAYERS = [
    "errors _version _moved",
    "common",
    "solvers.ownership",
    "solvers.fem",
    "solvers.twocentre solvers.threebody",
    "solvers.selfenergy",
    "solvers.scan_results",
    "theory",
    "jobs.inputs jobs.store",
    "jobs.plans",
    "jobs.parallel",
    "jobs.task_workers",
    "dirac",
    "operators",
    "catalogue",
    "trap",
    "api",
    "cli",
    " ".join([*COMMANDS, "__main__", "__init__"]),
]
LAYER_OF = {part: number for number, line in enumerate(LAYERS) for part in line.split()}
SOURCES = {".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text() for path in PACKAGE.rglob("*.py")}


def imports(module):
    for node in ast.walk(ast.parse(SOURCES[module])):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (
                name if (name := f"{node.module}.{alias.name}") in SOURCES else node.module for alias in node.names
            )


GRAPH = {module: set(imports(module)) for module in SOURCES}


@cache
def reachable(module):
    return set().union(GRAPH[module], *(reachable(name) for name in GRAPH[module] if name in GRAPH))


def part_of(module):
    return next((part for part in LAYER_OF if f"{module}.".startswith(f"hmimpi.{part}.")), None)


def test_imports_run_one_way():
    for module, names in GRAPH.items():
        for part in {part_of(name) for name in names if name.startswith("hmimpi.")} - {part_of(module)}:
            assert LAYER_OF[part] < LAYER_OF[part_of(module)], f"{module} imports {part}"
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) >= len(GRAPH)  # raises on a cycle


def test_no_two_folders_import_each_other():
    """Within each folder, its own folders and its modules can be put in an order."""
    neighbours = defaultdict(set)
    for module, names in GRAPH.items():
        for name in (name for name in names if name.startswith("hmimpi.")):
            ours, theirs = module.split("."), name.split(".")
            depth = len(os.path.commonprefix([ours, theirs])) + 1
            neighbours[".".join(ours[:depth])].add(".".join(theirs[:depth]))
    assert "hmimpi.cli.reports" in neighbours["hmimpi.cli.figures"]
    graphlib.TopologicalSorter(neighbours).prepare()  # raises on a cycle


def test_no_import_hides_from_these_tests():
    """Only the entry points and the aliases load our own modules by their names, and nothing imports those."""
    for module in SOURCES.keys() - {"hmimpi.__init__", "hmimpi.__main__", "hmimpi._moved"}:
        nodes = list(ast.walk(ast.parse(SOURCES[module])))
        texts = [node.value for node in nodes if isinstance(node, ast.Constant) and isinstance(node.value, str)]
        if {"importlib", "pkgutil", "runpy"} & GRAPH[module] or "__import__" in SOURCES[module]:
            assert not [text for text in texts if re.match(r"hmimpi\.|\.\w+\.", text)], module
        assert not [node for node in nodes if isinstance(node, ast.ImportFrom) and node.level], module
        assert "hmimpi" not in GRAPH[module], module


def test_the_serial_parts_never_import_mpi_or_petsc():
    serial = {*SERIAL, "api", "cli.job_flags", "jobs.plans", "jobs.parallel.dryrun", "theory", "catalogue", "trap"}
    for module in (module for module in GRAPH if any(f"{module}.".startswith(f"hmimpi.{each}.") for each in serial)):
        assert not reachable(module) & {"mpi4py", "petsc4py", "slepc4py", "xprec"}, module


def test_only_the_launch_of_a_command_names_the_world():
    assert [module for module, text in SOURCES.items() if "MPI.COMM_WORLD" in text] == ["hmimpi.jobs.parallel.launch"]


def test_the_top_of_the_package_holds_only_the_commands_and_the_public_api():
    assert {path.stem for path in PACKAGE.glob("*.py")} == {*LAYERS[-1].split(), *LAYERS[0].split(), "api", "operators"}


def test_no_two_files_and_no_two_classes_share_a_name():
    files = Counter(module.rpartition(".")[2] for module in SOURCES if not module.endswith("__init__"))
    classes = Counter(name for text in SOURCES.values() for name in re.findall(r"^class (\w+)", text, re.MULTILINE))
    assert [name for name, count in (files + classes).items() if count > 1] == []


def test_the_tests_of_the_theory_and_of_the_trap_need_no_mpi():
    for path in [*(ROOT / "tests/theory").glob("*.py"), *(ROOT / "tests/trap").glob("*.py")]:
        assert not re.search(r"mpi4py|hmimpi\.solvers|\bcompute\(|run\(\s*\"(scan|point|converge)", path.read_text()), (
            path
        )
