"""The leading Lamb shift, as a potential at the nuclei."""

import math
from typing import TypeVar

import numpy as np

#: The Bethe logarithm of hydrogen 1S, in hartree.
HYDROGEN_BETHE = 2.984128556 - math.log(2)

Bethe = TypeVar("Bethe", float, np.ndarray)


def lamb_strength(alpha: float, bethe: Bethe) -> Bethe:
    """lambda = 4/3 alpha^3 (ln alpha^-2 - beta - ln 2 + 19/30): the shift is lambda times the density at the nuclei."""
    return 4 / 3 * alpha**3 * (math.log(alpha**-2) - bethe - math.log(2) + 19 / 30)
