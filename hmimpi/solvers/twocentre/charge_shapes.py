"""The shapes of a nucleus's charge. To add one, write its function and list it in `SHAPES`.

Each gives a smooth density of any norm at the distances r, in fm and in either precision. Its `width` is then
chosen so that the rms radius is the one asked for.
"""

import numpy as np


def gaussian(r: np.ndarray, width: np.ndarray) -> np.ndarray:
    return np.exp(-((r / width) ** 2))


def fermi(r: np.ndarray, width: np.ndarray) -> np.ndarray:
    """It falls from 90% to 10% within 2.3 fm, and is half its height at r = `width`."""
    per_fm = 40 * np.log(np.array(3.0).astype(r.dtype)) / 23
    return 1 / (1 + np.exp(np.minimum((r - width) * per_fm, 200.0)))


SHAPES = {shape.__name__: shape for shape in (fermi, gaussian)}
