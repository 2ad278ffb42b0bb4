"""The clamped nuclei."""

from dataclasses import dataclass
from decimal import Decimal

from hmimpi.common.constants import FM_IN_BOHR

DEFAULT_SHAPE = "fermi"
POINTS = (Decimal(0), Decimal(0))
# In fm. Fermi's skin alone has an rms radius of 1.8 fm, so a nucleus smaller than the first of these is Gaussian.
# Meshes allow for the second in every other shape.
_SMALLEST_SHAPED, _FERMI_SKIN = 2, 0.52


@dataclass(frozen=True)
class Nuclei:
    """Two charges, R bohr apart. One charge may be 0."""

    R: Decimal
    charges: tuple[Decimal, Decimal]
    radii: tuple[Decimal, Decimal] = POINTS  #: the rms charge radii in fm; 0 is a point
    shape: str = DEFAULT_SHAPE  #: a key of `charge_shapes.SHAPES`

    @property
    def mirrored(self) -> bool:
        """Whether the problem is symmetric under z -> -z."""
        return self.charges[0] == self.charges[1] and self.radii[0] == self.radii[1]

    @property
    def sizes(self) -> list[float]:
        """The rms radii in bohr."""
        return [float(radius * FM_IN_BOHR) for radius in self.radii]

    @property
    def shapes(self) -> list[str]:
        return [self.shape if r >= _SMALLEST_SHAPED else "gaussian" if r else "point" for r in self.radii]

    @property
    def shape_used(self) -> str:
        """The shape of the larger nucleus, which is not the one that was asked for if it is small."""
        return self.shapes[self.radii[1] > self.radii[0]]

    @property
    def skins(self) -> list[float]:
        """The lengths over which the densities fall, in bohr; 0 for a point."""
        pairs, fermi = zip(self.sizes, self.shapes, strict=True), _FERMI_SKIN * float(FM_IN_BOHR)
        return [size / 4 if shape in ("gaussian", "point") else fermi for size, shape in pairs]

    @property
    def extended(self) -> list[tuple[float, float]]:
        """The charge and the rms radius in bohr of each nucleus that has both."""
        return [(float(Z), size) for Z, size in zip(self.charges, self.sizes, strict=True) if Z and size]

    @property
    def point_charge(self) -> Decimal:
        """The larger charge of those that are points, or 0."""
        return max(Decimal(0) if radius else Z for Z, radius in zip(self.charges, self.radii, strict=True))

    @property
    def distance_text(self) -> str:
        """R in fm, to follow it in bohr where that helps."""
        return f" ({float(self.R / FM_IN_BOHR):.8g} fm)" if self.extended or Decimal("0.01") > self.R else ""

    @property
    def sizes_text(self) -> str:
        sizes = (f"{r} fm ({shape})" for r, shape in zip(self.radii, self.shapes, strict=True))
        return f"rms radii {' and '.join(sizes)}"
