"""The adiabatic picture, as a start and a preconditioner for the three-body problem."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.lapack import dpotrf, dpotri

from hmimpi.solvers.threebody.hamiltonian import Channel, Hamiltonian


class AdiabaticInverse:
    """The lowest sigma curve of each parity, and an approximate inverse of H - E on all the others.

    On those, E minus the nuclear kinetic energy is close to the ground curve U(R), whatever the level.
    One matrix for each R and symmetry, (H_el - U + b T_ii/4)^-1, therefore serves every level and every N.
    Construction is collective.
    """

    def __init__(self, H: Hamiltonian) -> None:
        self.hamiltonian = H
        R = H.R[:, :, None]
        sigma = np.zeros((H.rows.size, len(H.sectors[0]), len(H.K[0])))
        self._inverses: list[list[np.ndarray]] = [[] for _ in H.sectors]
        for L, sectors in enumerate(H.sectors):
            for curve, sector in enumerate(sectors):
                blocks = H.K[L][sector, sector] / R**2 + H.V[L][sector, sector] / R
                if L == 0:
                    lowest = sigma[:, curve, sector]
                    for vector, block in zip(lowest, blocks, strict=True):
                        vector[:] = eigh(block, subset_by_index=(0, 0), check_finite=False)[1][:, 0]
                    if curve == 0:
                        ground = np.einsum("ia,iab,ib->i", lowest, blocks, lowest)
                    blocks += 1e4 * lowest[:, :, None] * lowest[:, None, :]  # takes the curve out of the inverse
                self._inverses[L].append(_inverses(blocks, H.T.diagonal()[H.rows] / 4 - ground))
        self.sigma = H.all_rows(sigma)  #: indexed [R, curve, electronic function]

        # H between the functions (R, curve), without the rotation.
        points, curves, _ = self.sigma.shape
        flat, at = self.sigma.reshape(points * curves, -1), np.repeat(np.arange(points), curves)
        pairs, R = np.ix_(at, at), H.grid.R[at]
        self.projected = (
            H.T[pairs] * (flat @ flat.T)
            + H.W[pairs] * (flat @ H.B[0] @ flat.T)
            + np.equal(*pairs) * (flat @ H.K[0] @ flat.T / R**2 + flat @ H.V[0] @ flat.T / R)
        )
        self.rotation = H.b / R**2

    def excited(self, channel: Channel, residual: np.ndarray) -> np.ndarray:
        """The approximate inverse on all but the lowest sigma curves."""
        single, result = residual.astype(np.float32)[:, :, None], np.empty_like(residual)
        for L, here in channel.columns.items():
            for sector, inverse in zip(self.hamiltonian.sectors[L], self._inverses[L], strict=True):
                result[:, here][:, sector] = (inverse @ single[:, here][:, sector])[:, :, 0]
        return result


@dataclass(frozen=True)
class AdiabaticLevel:
    """Level v of H projected on the lowest sigma curves, with the inverse of H - E on its other levels."""

    curves: AdiabaticInverse
    channel: Channel
    energy: float
    wavefunction: np.ndarray
    inverse: np.ndarray

    @classmethod
    def find(cls, curves: AdiabaticInverse, channel: Channel, v: int) -> "AdiabaticLevel":
        energies, vectors = eigh(curves.projected + np.diag(channel.N * (channel.N + 1) * curves.rotation))
        gaps = energies - energies[v]
        gaps[v] = np.inf
        wavefunction = np.zeros(channel.shape)
        wavefunction[:, channel.columns[0]] = _expand(curves, vectors[:, v])
        return cls(curves, channel, energies[v], wavefunction, vectors / gaps @ vectors.T)

    def precondition(self, residual: np.ndarray) -> np.ndarray:
        """About (H - E)^-1, away from this level. Collective."""
        H, sigma = self.curves.hamiltonian, self.channel.columns[0]
        amplitudes = H.all_rows((self.curves.sigma[H.rows] @ residual[:, sigma, None])[:, :, 0])
        result = self.curves.excited(self.channel, residual)
        result[:, sigma] += _expand(self.curves, self.inverse @ amplitudes.ravel())
        return result


def _expand(curves: AdiabaticInverse, amplitudes: np.ndarray) -> np.ndarray:
    """This rank's rows of the F_0 that has the given amplitude on each (R, curve)."""
    rows = curves.hamiltonian.rows
    return (amplitudes.reshape(len(curves.sigma), 1, -1)[rows] @ curves.sigma[rows])[:, 0]


def _inverses(blocks: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """(block + shift)^-1 for each pair, in single precision, which halves the memory that a sweep reads."""
    result = np.empty(blocks.shape, np.float32)
    identity = np.eye(blocks.shape[1])
    for out, block, shift in zip(result, blocks, shifts, strict=True):
        upper, failed = dpotrf(block + shift * identity, overwrite_a=True)
        if not failed:
            upper, failed = dpotri(upper, overwrite_c=True)
        if failed:  # far outside the basis's range of R; any definite matrix will do, as the true residual decides
            values, vectors = eigh(block + shift * identity)
            out[:] = vectors / np.maximum(np.abs(values), 1e-3) @ vectors.T
        else:
            out[:] = upper + upper.T - identity * upper
    return result
