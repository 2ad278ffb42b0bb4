"""The size of the three-body basis. Planning code imports this without PETSc."""

from dataclasses import dataclass, replace

from hmimpi.common.radial_grid import RadialGrid

# How many degrees the basis of each L has less than that of L = 0. L = 1 carries the second-order
# term; each L beyond is smaller by about N/mu, and so needs fewer digits.
_SPARED_BY_L = (0, 2, 7, 12, 15)
# The same for ungerade functions, which only the difference of the masses mixes in.
_SPARED_BY_UNGERADE = 1


@dataclass(frozen=True)
class Resolution:
    """Electronic functions exp(-beta (xi - 1)) times polynomials up to `degree`, for L up to `L_max`."""

    grid: RadialGrid
    degree: int
    beta: float
    L_max: int

    def functions(self, L: int, gerade: bool) -> list[tuple[int, int]]:
        """The degrees (n in xi, j in eta) of one symmetry's functions.

        Coefficients fall off like a product of one factor in n and one in j, so the corner where both
        are large is left out.
        """
        degree = max(self.degree - _SPARED_BY_L[min(L, 4)] - (not gerade) * _SPARED_BY_UNGERADE, 3)
        return [
            (n, j)
            for n in range(degree + 1)
            for j in range((L + (not gerade)) % 2, degree + 1, 2)
            if n**1.3 + j**1.3 <= (degree + 0.5) ** 1.3
        ]

    def coarser(self) -> "Resolution":
        """Less of everything. Its distance from a result bounds that result's error."""
        return replace(self, grid=self.grid.coarser(), degree=self.degree - 2, L_max=self.L_max - 1)
