"""The clamped nuclei."""

import math
from dataclasses import dataclass
from decimal import Decimal


@dataclass(frozen=True)
class Nuclei:
    """Two point charges, R bohr apart. One charge may be 0."""

    R: Decimal
    charges: tuple[Decimal, Decimal]

    @property
    def mirrored(self) -> bool:
        """Whether the problem is symmetric under z -> -z."""
        return self.charges[0] == self.charges[1]

    def hardship(self, alpha_inverse: Decimal) -> str:
        """What is likely to have made a Dirac solve fail, to append to its message; or nothing."""
        gamma = math.sqrt(1 - (max(self.charges) / alpha_inverse) ** 2)
        if gamma >= 0.3:
            return ""
        return (
            f"; Z = {max(self.charges)} is too near 1/alpha: at gamma = {gamma:.2g} the mesh cannot integrate "
            f"a point nucleus's singularity. It serves up to about Z = {0.95 * float(alpha_inverse):.3g}"
        )
