"""Aliases for modules that have moved, so that pickles written by earlier releases still load."""

import sys
from importlib import import_module
from types import ModuleType

# Each former module, and the one that now holds its classes.
_MOVED = {
    "hmimpi.state": "hmimpi.theory.state",
    "hmimpi.gfactor": "hmimpi.theory.gfactor",
    "hmimpi.gfactor.state": "hmimpi.theory.state",
    "hmimpi.jobs.store.solution": "hmimpi.dirac.solution",
    "hmimpi.spin": "hmimpi.theory.spin",
    "hmimpi.spin.search": "hmimpi.trap.search",
    "hmimpi.spin.spectrum": "hmimpi.theory.spin.spectrum",
    "hmimpi.spin.structure": "hmimpi.theory.spin.structure",
}


class _FormerModule(ModuleType):
    """A stand-in for a moved module. It imports the new one only when a class is asked for, as most need NumPy."""

    def __getattr__(self, name: str) -> type:
        if not name[:1].isupper():
            raise AttributeError(name)
        return getattr(import_module(_MOVED[self.__name__]), name)


def register_former_modules() -> None:
    """Let pickle find the classes under their former names."""
    for name in _MOVED:
        sys.modules[name] = _FormerModule(name)
