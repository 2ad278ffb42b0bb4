"""The bound-electron g factor and the spin structure of the molecular hydrogen ions.

The names in `__all__` are the public Python interface; docs/api.md describes them. Everything else
is internal, and may change in any release.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from hmimpi._moved import register_former_modules
from hmimpi._version import VERSION as __version__
from hmimpi.api import (
    as_rows,
    covariance,
    find_transitions,
    fit_lines,
    g_factor,
    g_table,
    identify_state,
    spin_structure,
    transition,
    vibration,
)
from hmimpi.errors import HmimpiError, InputError, LevelUnavailable
from hmimpi.theory.state import State

__all__ = [
    "Component",
    "DiracSolution",
    "Estimate",
    "Fit",
    "HmimpiError",
    "Identification",
    "InputError",
    "LevelUnavailable",
    "Line",
    "SpinStructure",
    "State",
    "Sublevel",
    "Transition",
    "Vibration",
    "__version__",
    "as_rows",
    "covariance",
    "find_transitions",
    "fit_lines",
    "g_factor",
    "g_table",
    "identify_state",
    "load_solution",
    "matrix_element",
    "operators",
    "solve_dirac",
    "spin_structure",
    "transition",
    "vibration",
]

register_former_modules()

if TYPE_CHECKING:
    from hmimpi import operators
    from hmimpi.dirac.elements import Estimate
    from hmimpi.dirac.solution import DiracSolution, load_solution, matrix_element
    from hmimpi.dirac.solve import solve_dirac
    from hmimpi.theory.energy.transition import Transition
    from hmimpi.theory.spin.components import Component
    from hmimpi.theory.spin.spectrum import Line, Sublevel
    from hmimpi.theory.spin.structure import SpinStructure
    from hmimpi.theory.vibration.radial_function import Vibration
    from hmimpi.trap.fit_result import Fit
    from hmimpi.trap.search import Identification
else:
    _MODULES = {
        "Component": "theory.spin.components",
        "DiracSolution": "dirac.solution",
        "Estimate": "dirac.elements",
        "matrix_element": "dirac.solution",
        "Fit": "trap.fit_result",
        "Transition": "theory.energy.transition",
        "Identification": "trap.search",
        "Line": "theory.spin.spectrum",
        "SpinStructure": "theory.spin.structure",
        "Sublevel": "theory.spin.spectrum",
        "Vibration": "theory.vibration.radial_function",
        "load_solution": "dirac.solution",
        "solve_dirac": "dirac.solve",
    }

    def __getattr__(name):
        """Import a public class or function on first use.

        They need NumPy, which is slow to load and must see the BLAS settings first.
        """
        if name == "operators":
            return import_module("hmimpi.operators")
        if name not in _MODULES:
            raise AttributeError(f"module 'hmimpi' has no attribute {name!r}")
        return getattr(import_module(f"hmimpi.{_MODULES[name]}"), name)
