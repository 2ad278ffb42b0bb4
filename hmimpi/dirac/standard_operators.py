"""What `hmimpi.operators` offers. It needs NumPy alone."""

from functools import partial

import numpy as np

from hmimpi.common.arguments import one_word, shown, whole_number
from hmimpi.dirac.application import Points, UserOperator
from hmimpi.errors import InputError

_PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
#: The matrices in the standard representation. ALPHA and SIGMA have the shape (3, 4, 4), for x, y and z.
ALPHA, SIGMA = (np.kron(blocks, _PAULI) for blocks in ([[0, 1], [1, 0]], [[1, 0], [0, 1]]))
BETA = np.diag([1.0, 1.0, -1.0, -1.0])
ALPHA.flags.writeable = SIGMA.flags.writeable = BETA.flags.writeable = False


def zeeman(axis: str) -> UserOperator:
    """The energy in a unit magnetic field: (c/2) (r x alpha) along the axis, with r from the midpoint.

    Parameters
    ----------
    axis : {"x", "y", "z"}
        The direction of the field. The nuclei lie on z.

    Examples
    --------
    >>> import hmimpi
    >>> state = hmimpi.solve_dirac(2)
    >>> round(4 * hmimpi.matrix_element(state, hmimpi.operators.zeeman("z"), state).value, 8)
    1.99996046
    """
    return partial(_zeeman, _index(axis))


def hyperfine(axis: str, nucleus: int) -> UserOperator:
    """The energy in the field of a unit point dipole: (r_a x alpha)/(c r_a^3) along the axis.

    Parameters
    ----------
    axis : {"x", "y", "z"}
        The direction of the dipole.
    nucleus : {1, 2}
        Where it is. It stays a point within an extended nucleus.

    Examples
    --------
    >>> import hmimpi
    >>> atom = hmimpi.solve_dirac(2, (1, 0))
    >>> round(2e6 * hmimpi.matrix_element(atom, hmimpi.operators.hyperfine("z", 1), atom).value, 4)
    142.015
    """
    if whole_number("the nucleus", nucleus) not in (1, 2):
        raise InputError(f"the nucleus must be 1 or 2, not {shown(nucleus)}")
    return partial(_hyperfine, _index(axis), int(nucleus))


def _index(axis: str) -> int:
    return "xyz".index(one_word("the axis", axis, ("x", "y", "z")))


def _zeeman(axis: int, at: Points) -> list[tuple[np.ndarray, np.ndarray]]:
    return _cross(axis, at, "z", at.c / 2)


def _hyperfine(axis: int, nucleus: int, at: Points) -> list[tuple[np.ndarray, np.ndarray]]:
    return _cross(axis, at, f"z{nucleus}", 1 / (at.c * getattr(at, f"r{nucleus}") ** 3))


def _cross(axis: int, at: Points, height: str, factor: np.ndarray | float) -> list[tuple[np.ndarray, np.ndarray]]:
    """One component of a factor times r x alpha, where the third coordinate of r is the attribute `height`."""
    i, j, names = (axis + 1) % 3, (axis + 2) % 3, ("x", "y", height)
    return [(factor * getattr(at, names[i]), ALPHA[j]), (-factor * getattr(at, names[j]), ALPHA[i])]
