"""A Dirac state near a point nucleus, where the finite elements' gradient is noise. It needs NumPy alone.

There the state is a sum of partial waves, (G Omega_kappa, i F (sigma.n) Omega_kappa)/r, whose radial parts obey

    r G' = -kappa G - (2 c^2 + E - V) r F/c,    r F' = kappa F + (E - V) r G/c

with r V a matrix between the waves, and a power series in r. Each regular solution is r^gamma times such a series.
Their amplitudes are those of the mesh's large components on one sphere, which lies where the mesh is sound.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre, polynomial

# The partial waves reach so many units of |kappa| above the least, and the series have so many terms.
_WAVES, _TERMS = 5, 9
_COSINES, _WEIGHTS = legendre.leggauss(20)

#: Gives values at points that are named by their distance from the axis and their height above the nucleus.
Sampler = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Core:
    """The state with the projection k - 1/2 within `radius` of a nucleus of charge Z, which may be 0.

    `large` gives f1 and f2, and `potential` the potential energy without that of this nucleus.
    """

    def __init__(
        self, Z: float, c: float, energy: float, k: int, radius: float, large: Sampler, potential: Sampler
    ) -> None:
        self._k, self._radius = k, radius
        self._kappas = np.array([sign * size for size in range(k, k + _WAVES + 1) for sign in (-1, 1)])
        sines, count = np.sqrt(1 - _COSINES**2), self._kappas.size
        waves = self._waves(sines, _COSINES)
        dual = waves * _WEIGHTS / np.einsum("wcp,wcp,p->w", waves, waves, _WEIGHTS)[:, None, None]

        x = (1 + np.cos(np.pi * (np.arange(_TERMS - 2) + 0.5) / (_TERMS - 2)))[:, None] / 2  # r over the radius
        sampled = potential(*(np.ravel(radius * x * each) for each in (sines, _COSINES))).reshape(x.size, -1)
        kinetic = polynomial.polyfit(x[:, 0], (energy - sampled) * radius / c, x.size - 1)
        couplings = np.einsum("wcp,np,vcp->nwv", dual, kinetic, waves)
        steps = [np.kron([[0, -1], [1, 0]], each) for each in couplings]
        steps[0] -= np.kron([[0, 2 * c * radius], [0, 0]], np.eye(count))

        self._gammas = np.sqrt(self._kappas**2 - (Z / c) ** 2)
        series = self._series(Z / c, steps)  # [solution, term, G or F]
        on_sphere = series[:, :, :count].sum(axis=1).T
        found = np.einsum("wcp,cp->w", dual, large(radius * sines, radius * _COSINES))
        self._terms = series * np.linalg.solve(on_sphere, found)[:, None, None]

    def __call__(self, rho: np.ndarray, height: np.ndarray) -> np.ndarray:
        """f1 to f4, indexed [component, point]."""
        r = np.hypot(rho, height)
        x, sine, cosine = r / self._radius, rho / r, height / r
        powers = x ** (self._gammas[:, None] - 1)
        terms = powers[:, None] * polynomial.polyvander(x, _TERMS - 1).T
        radial = np.tensordot(self._terms, terms, ([0, 1], [0, 1])).reshape(2, self._kappas.size, 1, -1)
        large, (up, down) = (radial * self._waves(sine, cosine)).sum(axis=1)
        return np.array([*large, cosine * up + sine * down, sine * up - cosine * down])

    def _series(self, coupling: float, steps: list[np.ndarray]) -> np.ndarray:
        """The solution that begins in each wave. `steps` are the equations' terms in r, r^2 and so on."""
        kappas, gammas, count = self._kappas, self._gammas, self._kappas.size
        ratio = coupling / (gammas + np.abs(kappas))
        terms = [np.hstack([np.diag(np.where(kappas < 0, 1, -ratio)), np.diag(np.where(kappas < 0, ratio, 1))])]
        for power in (gammas[:, None] + n for n in range(1, _TERMS)):
            known = np.sum([term @ step.T for step, term in zip(steps, terms[::-1], strict=False)], axis=0)
            G, F, determinant = known[:, :count], known[:, count:], power**2 - gammas**2
            regular = np.array([(power - kappas) * G - coupling * F, (power + kappas) * F + coupling * G])
            # Without a charge, a term can have the power of another solution. It then has no need of that one.
            is_free = np.abs(determinant) < 1e-11
            without = np.array([G * (kappas > 0), -F * (kappas < 0)]) / (2 * kappas)
            terms.append(np.hstack([*np.where(is_free, without, regular / np.where(is_free, 1, determinant))]))
        return np.stack(terms, axis=1)

    def _waves(self, sine: np.ndarray, cosine: np.ndarray) -> np.ndarray:
        """The spherical spinors without their azimuthal phases and their norms, indexed [wave, component, point]."""
        k, orders = self._k, np.where(self._kappas > 0, self._kappas, -self._kappas - 1)
        table, chosen = legendre.legvander(cosine, orders.max()).T, np.eye(orders.max() + 1)[:, orders]

        def associated(m: int) -> np.ndarray:
            series = legendre.legder(chosen, m)
            return (-sine) ** m * (series.T @ table[: len(series)]) / math.factorial(k)

        return np.stack([(k - 1 - self._kappas)[:, None] * associated(k - 1), associated(k)], axis=1)
