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

    @property
    def rough_energy(self) -> float:
        """A guess at the ground-state energy that joins the united atom to the separated ones."""
        low, high = sorted(map(float, self.charges))
        gain = ((low + high) ** 2 - high**2) / 2
        return -(high**2) / 2 - (gain / math.hypot(1, gain * float(self.R) / low) if low else 0.0)
