"""The failures that hmimpi explains in a sentence instead of a traceback."""

import warnings

#: Added to the refusal of a negative field, or of a negative ion.
ANTIMATTER = (
    "A reversed field, or the antimatter ion, has the same lines with every projection's sign changed: "
    'see "The antimatter ion" in docs/spin.md'
)


class HmimpiError(Exception):
    """Base of hmimpi's errors. `status` is the exit status of a command that meets one."""

    status = 1


class InputError(HmimpiError, ValueError):
    """A file, flag or argument that cannot be used."""

    status = 2


class LevelUnavailable(InputError):
    """A level that does not exist, or for which the results hold no trustworthy value."""


class NotConverged(HmimpiError):
    """A solver missed its tolerance. Every rank of the solver's communicator raises it together."""


class ResultWarning(UserWarning):
    """A warning that a result is doubtful, used where the result has no field for such notes."""


def warn(doubt: str) -> None:
    """Give a ResultWarning, which a command prints as one line."""
    warnings.warn(doubt, ResultWarning, stacklevel=2)
