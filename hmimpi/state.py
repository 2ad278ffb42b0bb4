"""One rovibrational level and its g factor. This module imports only the standard library."""

import math
import operator
from dataclasses import dataclass, fields
from decimal import Decimal
from itertools import takewhile
from numbers import Real

from hmimpi.constants import MU_B_UNCERTAINTY
from hmimpi.errors import InputError


@dataclass(frozen=True)
class State:
    """A level (v, N). The attributes before `mu_B` are the columns of states.csv; docs/outputs.md has them."""

    ion: str
    N: int
    v: int
    energy: float
    g_s: float
    g_s_unc: float
    g_t: float
    g_t_unc: float
    dg2_s: float
    dg3_s: float
    dg4_s: float
    dg5_s: float
    dg2_t: float
    dg3_t: float
    dg4_t: float
    dirac_par: float
    dirac_perp: float
    dg2_nonrecoil_s: float
    dg2_nonrecoil_t: float
    rel_nrel: float
    numerical_unc: float
    mixing_unc: float
    mu_B: float
    g_e: float
    constants: str

    def g(self, M: int | None = None) -> float:
        """g(v, N, M) = g_s + [3 M^2 - N (N + 1)]/sqrt(N (N + 1)(2 N - 1)(2 N + 3)) g_t.

        Without M it is the mean over M, which is g_s.
        """
        return self.g_s + self._tensor_weight(M) * self.g_t

    def g_unc(self, M: int | None = None) -> float:
        """The uncertainty of `g(M)`. Those of g_s and g_t have the same causes, so they add linearly."""
        return self.g_s_unc + abs(self._tensor_weight(M)) * self.g_t_unc

    def larmor_hz(self, field: float, M: int | None = None) -> float:
        """The electron's Larmor frequency g mu_B B/h in a field (tesla), without hyperfine structure."""
        if not isinstance(field, Real | Decimal) or not 0 <= float(field) < math.inf:
            raise InputError(f"the field must be a finite number of tesla, 0 or more, not {field!r}")
        return self.g(M) * self.mu_B * float(field)

    def larmor_hz_unc(self, field: float, M: int | None = None) -> float:
        """Its uncertainty, from g and from mu_B/h, whose share is the larger. The field counts as exact."""
        return self.larmor_hz(field, M) * math.hypot(self.g_unc(M) / self.g(M), MU_B_UNCERTAINTY)

    def _tensor_weight(self, M: int | None) -> float:
        N = self.N
        if M is not None and abs(quantum_number("M", M, signed=True)) > N:
            raise InputError(f"M = {M} is impossible for N = {N}: it runs from -N to N")
        if M is None or N == 0:
            return 0.0
        return (3 * M**2 - N * (N + 1)) / math.sqrt(N * (N + 1) * (2 * N - 1) * (2 * N + 3))


#: The columns of states.csv.
COLUMNS = tuple(takewhile(lambda name: name != "mu_B", (field.name for field in fields(State))))


def quantum_number(name: str, value: int, signed: bool = False) -> int:
    """Refuse what cannot be the quantum number `name`."""
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise InputError(f"{name} must be an integer, not {value!r}")
    if value < 0 and not signed:
        raise InputError(f"{name} = {value} is impossible: it cannot be negative")
    return operator.index(value)


@dataclass(frozen=True)
class Omission:
    """The levels v_first to v_last of one N, which have no value, and why."""

    N: int
    v_first: int
    v_last: int
    reason: str

    def __str__(self) -> str:
        levels = f"{self.v_first}" if self.v_first == self.v_last else f"{self.v_first} to {self.v_last}"
        return f"N = {self.N}, v = {levels}: {self.reason}"
