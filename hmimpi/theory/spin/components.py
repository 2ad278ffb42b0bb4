"""The hyperfine and Zeeman components of a transition between two rovibrational levels."""

import numpy as np

from hmimpi.common.arguments import one_word
from hmimpi.common.clebsch_gordan import clebsch_gordan
from hmimpi.errors import InputError
from hmimpi.theory.spin.parameters import Parameters
from hmimpi.theory.spin.spectrum import Line, Spectrum, pairs

#: The rank of each kind's operator on the rotation. Between equal N, two photons also have a part of rank 0.
RANKS = {"dipole": 1, "quadrupole": 2, "two-photon": 0, "two-photon-tensor": 2}


def usual_kind(first: Parameters, second: Parameters) -> str:
    """The lowest multipole that joins two levels."""
    if (first.N - second.N) % 2:
        return "dipole"
    return "quadrupole" if first.N + second.N else "two-photon"


def components(below: Spectrum, above: Spectrum, kind: str, least_strength: float) -> list[Line]:
    """Strengths are summed over the polarisations, and those from each lower sublevel add up to 1."""
    rank = _rank(below.level, above.level, kind)
    N, final_N, start, end = below.level.N, above.level.N, below.states(), above.states()
    spins = len(below.space.spin_labels)  # the same for both, and the operator leaves them alone
    strength = np.zeros((len(start), len(end)))
    for q in range(-rank, rank + 1):
        turned = np.zeros((2 * final_N + 1, spins, len(start)))
        for M, amplitudes in zip(range(-N, N + 1), start.reshape(2 * N + 1, spins, -1), strict=True):
            if abs(M + q) <= final_N:
                turned[M + q + final_N] = clebsch_gordan(N, M, rank, q, final_N) * amplitudes
        strength += (turned.reshape(len(end), -1).T @ end) ** 2 * (2 * N + 1) / (2 * final_N + 1)
    lower, upper = np.nonzero((strength >= least_strength) & (strength > 0))
    found = pairs(below, above, lower, upper, strength[lower, upper])
    return [found.line(index, below, above) for index in range(lower.size)]


def _rank(first: Parameters, second: Parameters, kind: str) -> int:
    kind = one_word("the transition", kind, RANKS)
    if first.ion != second.ion or (first.v, first.N) == (second.v, second.N):
        raise InputError("a transition needs two different levels of one ion")
    if (first.constants, first.improved) != (second.constants, second.improved):
        raise InputError("the two levels of a transition must have the same constants, and the same theory of g")
    step = abs(first.N - second.N)
    if first.alike and step % 2:
        raise InputError(f"{first.ion} has no transition between even and odd N: their nuclear spins differ")
    rank = 2 if kind == "two-photon" and step else RANKS[kind]
    if (step + rank) % 2 or not step <= rank <= first.N + second.N:
        rule = "N changes by 1" if rank == 1 else "N changes by 0 or 2, and only two photons join N = 0 to N = 0"
        raise InputError(f"no {kind} transition joins N = {first.N} and N = {second.N}: {rule}")
    return rank
