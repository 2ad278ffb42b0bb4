"""The console script: `hmimpi COMMAND` is `python -m hmimpi.COMMAND`."""

import sys
from importlib import import_module

from hmimpi._version import VERSION
from hmimpi.common.status import complain, status_of
from hmimpi.errors import InputError
from hmimpi.jobs.inputs.document import nearest

_COMMANDS = {
    "lookup": "the g factor of one level or many, from the tables in the package",
    "lines": "a level's spin-flip lines in a magnetic field, or a laser transition to another level",
    "transitions": "the laser lines of an ion, by level or by wavelength, and where a level decays to",
    "identify": "the levels that explain measured lines",
    "fit": "g and other coefficients, from a table of measured lines",
    "scan": "compute an ion's curves and levels into an HDF5 file (MPI)",
    "post": "turn that file into g factors, tables and figures",
    "point": "the Dirac energy and g tensor at one distance (MPI)",
    "converge": "a convergence study of the Dirac solver (MPI)",
    "example": "print an example input",
}
_USAGE = "\n".join(
    [
        "usage: hmimpi COMMAND [--help] ...\n",
        "The bound-electron g factor and the spin structure of the molecular hydrogen ions.\n",
        *(f"  {name:<13}{purpose}" for name, purpose in _COMMANDS.items()),
    ]
)


def main() -> int:
    command, *argv = sys.argv[1:] or [""]
    if command in _COMMANDS:
        return import_module(f"hmimpi.{command}").main(argv)
    if command in ("-h", "--help", "--version"):
        return status_of(lambda: print(f"hmimpi {VERSION}" if command == "--version" else _USAGE))
    if match := nearest(command, _COMMANDS):
        return complain(InputError(f"unknown command {command!r}; did you mean {match}?"))
    return complain(InputError(f"{f'unknown command {command!r}' if command else 'no command'}\n{_USAGE}"))


if __name__ == "__main__":
    sys.exit(main())
