"""The bound-electron g factor and the spin structure of the molecular hydrogen ions.

The names in `__all__` are the public Python interface; docs/api.md describes them. Everything else
is internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hmimpi._moved import register_former_modules
from hmimpi._version import VERSION as __version__
from hmimpi.api import g_factor, g_table, identify_state, spin_structure
from hmimpi.errors import HmimpiError, InputError, LevelUnavailable
from hmimpi.theory.state import State

__all__ = [
    "HmimpiError",
    "Identification",
    "InputError",
    "LevelUnavailable",
    "Line",
    "SpinStructure",
    "State",
    "Sublevel",
    "__version__",
    "g_factor",
    "g_table",
    "identify_state",
    "spin_structure",
]

register_former_modules()

if TYPE_CHECKING:
    from hmimpi.theory.spin.spectrum import Line, Sublevel
    from hmimpi.theory.spin.structure import SpinStructure
    from hmimpi.trap.search import Identification
else:
    _MODULES = {
        "Identification": "trap.search",
        "Line": "theory.spin.spectrum",
        "SpinStructure": "theory.spin.structure",
        "Sublevel": "theory.spin.spectrum",
    }

    def __getattr__(name):
        """These classes need NumPy, which a look-up does not wait for, and which must see the settings for BLAS."""
        if name not in _MODULES:
            raise AttributeError(f"module 'hmimpi' has no attribute {name!r}")
        return getattr(import_module(f"hmimpi.{_MODULES[name]}"), name)
