"""Which kinds of transition join two rovibrational levels."""

from hmimpi.common.arguments import one_word
from hmimpi.errors import InputError

#: The rank of each kind's operator on the rotation.
ONE_PHOTON = {"dipole": 1, "quadrupole": 2}
_RANKS = ONE_PHOTON | {"two-photon": 0, "two-photon-tensor": 2}


def rank_of(kind: str, N: int, other_N: int) -> int:
    """The rank of a transition's operator. Two photons have a part of rank 0 between equal N only."""
    return 2 if kind == "two-photon" and other_N != N else _RANKS[kind]


def drives_both_parts(kind: str, N: int, other_N: int) -> bool:
    """Whether a transition of two photons has a scalar and a tensor part."""
    return kind == "two-photon" and N == other_N > 0


def photons(kind: str) -> int:
    return 1 if kind in ONE_PHOTON else 2


def named_kind(kind: str) -> str:
    """A caller's word for a kind of transition."""
    return one_word("the transition", kind, _RANKS)


def joins(kind: str, N: int, other_N: int, alike: bool) -> bool:
    """Whether a kind of transition joins levels of those N."""
    rank, step = rank_of(kind, N, other_N), abs(N - other_N)
    return not (alike and step % 2) and not (step + rank) % 2 and step <= rank <= N + other_N


def checked_kind(kind: str | None, first: tuple[int, int], second: tuple[int, int], ion: str, alike: bool) -> str:
    """The kind of transition between two levels (v, N); for None, the lowest multipole. Raises InputError."""
    (_, N), (_, other_N) = first, second
    step = abs(N - other_N)
    if kind is None and step > 2 and not (alike and step % 2):
        raise InputError(f"no transition joins N = {N} and N = {other_N}: N can change by at most 2")
    if kind is None:
        kind = "dipole" if step % 2 else "quadrupole" if N + other_N else "two-photon"
    kind = named_kind(kind)
    if first == second:
        raise InputError("a transition needs two different levels of one ion")
    if alike and step % 2:
        raise InputError(f"{ion} has no transition between even and odd N: their nuclear spins differ")
    if not joins(kind, N, other_N, alike):
        rule = "N must change by 0 or 2" if N + other_N else "only the scalar part of two photons does"
        if kind == "dipole":
            rule = f"{ion} has no dipole" if alike else "N must change by 1"
        raise InputError(f"no {kind} transition joins N = {N} and N = {other_N}: {rule}")
    return kind
