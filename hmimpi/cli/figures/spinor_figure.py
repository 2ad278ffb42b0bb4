"""The figure of a Dirac state: its density and its four components, in a plane through the axis."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.patches import Circle
from matplotlib.ticker import NullLocator

from hmimpi.cli.figures.style import power_of_ten, single_figure, top_line
from hmimpi.common.constants import FM_IN_BOHR
from hmimpi.solvers.fem.polynomials import quadrature
from hmimpi.solvers.twocentre.spinor import Spinor

# The picture leaves out this share of the density at either end of z, and twice that at large rho. The density counts
# to the power 3/2, so that the peaks of a heavy ion are not lost in its tail.
_LEFT_OUT = 0.01
_PIXELS = 400


def draw_spinor(path: Path, spinor: Spinor) -> None:
    """Draw the density and f1 to f4, each with its own colour scale, which ignores the points at a singular nucleus."""
    nuclei, (z_low, z_high, rho_high) = spinor.problem.nuclei, _extent(spinor)
    unit, scale = ("fm", 1 / float(FM_IN_BOHR)) if z_high - z_low < 0.1 else ("bohr", 1.0)
    z, rho = np.meshgrid(np.linspace(z_low, z_high, _PIXELS), np.linspace(0, rho_high, _PIXELS // 2))
    f = spinor(rho.ravel() + rho_high / _PIXELS, z.ravel()).reshape(4, *z.shape)
    density, box = np.sum(f**2, axis=0), scale * np.array([z_low, z_high, 0, rho_high])
    aspect = "equal" if z_high - z_low < 5 * rho_high else "auto"

    with single_figure(path, (16, 7.4)) as figure:
        figure.subplots_adjust(left=0.06, right=0.95, bottom=0.09, top=0.85, wspace=0.42, hspace=0.35)
        panels = figure.subplot_mosaic([["density", 0, 1], ["density", 2, 3]], width_ratios=[1.5, 1, 1])
        whole, top = np.vstack([density[::-1], density]), density.max()
        norm = LogNorm(max(top / 1e6, min(top / 100, np.quantile(density, 0.2))), top, clip=True)
        image = panels["density"].imshow(whole, extent=(*box[:2], -box[3], box[3]), norm=norm, aspect=aspect)
        bar = figure.colorbar(image, cax=panels["density"].inset_axes((1.03, 0, 0.04, 1)))
        bar.ax.yaxis.set_major_formatter(lambda value, _: power_of_ten(round(np.log10(value))))
        bar.ax.yaxis.set_minor_locator(NullLocator())
        panels["density"].set(title="density / bohr⁻³", xlabel=f"z / {unit}", ylabel=f"x / {unit}")
        for i, values in enumerate(f):
            limit = max(np.quantile(np.abs(values), 0.998), 1e-9 * np.abs(f).max())  # smaller is the mesh's error
            power, axes = int(np.floor(np.log10(limit))), panels[i]
            look = {"cmap": "RdBu_r", "vmin": -limit / 10.0**power, "vmax": limit / 10.0**power, "aspect": aspect}
            image = axes.imshow(values / 10.0**power, extent=box, origin="lower", **look)
            figure.colorbar(image, cax=axes.inset_axes((1.03, 0, 0.04, 1)))
            axes.set_title(f"f{'₁₂₃₄'[i]} / {power_of_ten(power) + ' ' if power else ''}bohr⁻³ᐟ²")
            axes.set(xlabel=f"z / {unit}", ylabel=f"ρ / {unit}" * (i % 2 == 0))
        for axes in panels.values():
            _mark_nuclei(axes, spinor, scale)
        Z1, Z2 = nuclei.charges
        problem = f"{spinor.problem.label} of the charges {Z1} and {Z2} at R = {scale * float(nuclei.R):.6g} {unit}"
        top_line(figure, f"{problem}: E = {spinor.energy:.8g} hartree", inches=0.3, size=17)
        marks = (
            f"{nuclei.sizes_text}; " * any(nuclei.radii) + "+ marks a nucleus; hmimpi's own values, not peer reviewed"
        )
        top_line(figure, marks, inches=0.62, size=11, colour="0.35")


def _extent(spinor: Spinor) -> tuple[float, float, float]:
    """The limits (lowest z, highest z, highest rho), in bohr, that hold most of the state and all charged nuclei."""
    mesh = spinor.polynomials.mesh
    coarse = replace(mesh, order=1) if mesh.graded else replace(mesh, cells=12, order=10)
    rows = ((row.rho, row.z, row.volume) for row in quadrature(coarse, spinor.polynomials.R))
    rho, z, volume = map(np.ravel, zip(*rows, strict=True))
    weights = volume * np.sum(spinor(rho, z) ** 2, axis=0) ** 1.5

    def quantile(values: np.ndarray, share: float) -> float:
        order = np.argsort(values)
        return float(np.interp(share * weights.sum(), np.cumsum(weights[order]), values[order]))

    high = quantile(rho, 1 - 2 * _LEFT_OUT)
    ends = [quantile(z, _LEFT_OUT), quantile(z, 1 - _LEFT_OUT), *(place for place, _ in _places(spinor))]
    return min(ends) - 0.2 * high, max(ends) + 0.2 * high, high


def _places(spinor: Spinor) -> list[tuple[float, float]]:
    """The z and the rms radius of each nucleus that has a charge."""
    nuclei = spinor.problem.nuclei
    sides = zip((-0.5, 0.5), nuclei.charges, nuclei.sizes, strict=True)
    return [(side * float(nuclei.R), size) for side, Z, size in sides if Z]


def _mark_nuclei(axes: Axes, spinor: Spinor, scale: float) -> None:
    axes.grid(visible=False)
    axes.autoscale(enable=False)
    for z, size in _places(spinor):
        axes.plot(scale * z, 0, "kP", markersize=8, markeredgecolor="white", clip_on=False)
        axes.add_patch(Circle((scale * z, 0), scale * size, fill=False, linewidth=0.8))
