"""The name of an electronic state. Planning code imports this without PETSc."""

import re
from dataclasses import dataclass
from decimal import Decimal

from hmimpi.common.digits import WIDE
from hmimpi.solvers.twocentre.nuclei import Nuclei

MAX_N, MAX_K = 10, 4
_LABEL = re.compile(r"([0-9]{1,2})\(([0-9])/2\)([gu]?)")


@dataclass(frozen=True, order=True)
class Orbital:
    """n(m)p: the n-th level with the projection m = k - 1/2 of j, and for equal charges the parity p = g or u."""

    k: int = 1
    ungerade: bool = False
    n: int = 1

    @classmethod
    def named(cls, label: str, mirrored: bool) -> "Orbital":
        """The state of a label. Raises a ValueError that completes the sentence "<key> ..."."""
        found = _LABEL.fullmatch("".join(label.lower().split()))
        if not found or not 1 <= int(found[1]) <= MAX_N or int(found[2]) not in range(1, 2 * MAX_K, 2):
            raise ValueError(
                f"must be n(m)p, such as 2(1/2)u, with n from 1 to {MAX_N} and m from 1/2 to {2 * MAX_K - 1}/2, "
                f"not {label[:40]!r}"
            )
        if mirrored != bool(found[3]):
            rule = (
                "equal charges need the parity g or u"
                if mirrored
                else "unequal charges take no parity, nor do unequal radii"
            )
            raise ValueError(f"is {found[0]}, but {rule}")
        return cls((int(found[2]) + 1) // 2, found[3] == "u", int(found[1]))

    def label(self, nuclei: Nuclei) -> str:
        return f"{self.n}({2 * self.k - 1}/2){'gu'[self.ungerade] if nuclei.mirrored else ''}"

    @property
    def m(self) -> Decimal:
        return Decimal(2 * self.k - 1) / 2

    @property
    def image_signs(self) -> tuple[int, int, int, int]:
        """The signs that f1 to f4 take under z -> -z, between like nuclei."""
        sign = (-1) ** (self.k + self.ungerade)
        return -sign, sign, sign, -sign

    def free_g(self, name: str) -> tuple[Decimal, Decimal]:
        """`g_par` or `g_perp` without relativity, for the spin along m and against it."""
        if name == "g_par":
            return WIDE.divide(self.k, self.m), WIDE.divide(self.k - 1, self.m)
        return Decimal(2 if self.k == 1 else 0), Decimal(0)

    def atomic_levels(self, with_parity: bool) -> list[tuple[int, int]]:
        """The shell and j + 1/2 of an atom's states with this m, from the lowest up."""
        return [
            (shell, kappa)
            for shell in range(1, MAX_N)
            for kappa in range(self.k, shell + 1)
            for ell in (kappa - 1, kappa)
            if ell < shell and (not with_parity or ell % 2 == self.ungerade)
        ]


GROUND = Orbital()
