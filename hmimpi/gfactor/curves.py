"""The clamped-nuclei quantities as functions of R."""

from dataclasses import dataclass, fields

import numpy as np
from numpy.polynomial import chebyshev


@dataclass(frozen=True)
class Curves:
    """Arrays over R, named like the columns of a result file; `par` and `perp` are the Dirac g - 2."""

    R: np.ndarray
    energy: np.ndarray
    par: np.ndarray
    perp: np.ndarray
    energy_nr: np.ndarray
    p2: np.ndarray
    pz2: np.ndarray
    b_par: np.ndarray
    b_perp: np.ndarray
    c_perp: np.ndarray
    density: np.ndarray
    stretch: np.ndarray
    rotation: np.ndarray

    @classmethod
    def from_rows(cls, rows: np.ndarray, coarse: bool = False) -> "Curves":
        """The curves of a table of distances, or those that its coarser meshes gave."""

        def column(name: str) -> np.ndarray:
            if name in ("par", "perp"):
                name = f"g_{name}"
                values = (rows[name] - 2) + rows[f"{name}_low"]
            else:
                values = rows[name]
            return values + rows[f"{name}_delta"] if coarse else values

        return cls(rows["R"], *(column(field.name) for field in fields(cls)[1:]))

    def at(self, R: np.ndarray, spectral: bool, coarse: bool = False) -> "Curves":
        """Interpolate in ln R, where the curves are smooth.

        `spectral` is for Chebyshev points, and uses one polynomial; other points get a spline. With
        `coarse` the polynomial loses its last terms, or the spline every other point.
        """
        values = np.column_stack([getattr(self, field.name) for field in fields(self)[1:]])
        interpolate = _polynomial if spectral else _spline
        return Curves(R, *interpolate(np.log(self.R), values, np.log(R), coarse).T)


def _polynomial(x: np.ndarray, values: np.ndarray, new_x: np.ndarray, coarse: bool) -> np.ndarray:
    middle, half = (x[-1] + x[0]) / 2, (x[-1] - x[0]) / 2
    coefficients = chebyshev.chebfit((x - middle) / half, values, x.size - 1)
    kept = x.size - coarse * max(3, x.size // 8)
    return chebyshev.chebval((new_x - middle) / half, coefficients[:kept]).T


def _spline(x: np.ndarray, values: np.ndarray, new_x: np.ndarray, coarse: bool) -> np.ndarray:
    from scipy.interpolate import make_interp_spline  # slow to import, and seldom needed

    kept = np.unique([*range(0, x.size, 1 + coarse), x.size - 1])
    return make_interp_spline(x[kept], values[kept], k=7 if kept.size > 7 else 5)(new_x)
