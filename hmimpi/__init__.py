"""The bound-electron g factor of the molecular hydrogen ions.

The names in `__all__` are the public Python interface; docs/api.md describes them. Everything else
is internal, and may change in any release.
"""

from hmimpi.api import g_factor
from hmimpi.errors import HmimpiError, InputError, LevelUnavailable
from hmimpi.state import State
from hmimpi.version import VERSION as __version__

__all__ = ["HmimpiError", "InputError", "LevelUnavailable", "State", "__version__", "g_factor"]
