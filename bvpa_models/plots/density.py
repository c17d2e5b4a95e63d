"""Plots of the density off the singular line."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm

from .._typing import Array
from ..distributions import Law
from ..models.shock.law import ShockLaw
from ..results import ParetoResults
from ..studies.comparison import Comparison
from .canvas import RED, axes, label, legend
from .fits import one_fit


def plot_contours(
    source: Law | ParetoResults | Comparison,
    ax: Axes | None = None,
    *,
    quantile: float = 0.9,
) -> Axes:
    """Draw contours of the density on a logarithmic scale, with any singular line.

    Parameters
    ----------
    source : distribution, ParetoResults or Comparison
    ax : Axes, optional
    quantile : float
        Each axis runs from the location to this quantile of its margin.

    Returns
    -------
    Axes

    See Also
    --------
    plot_surface

    Examples
    --------
    >>> from bvpa_models import CopulaPareto, plots
    >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
    >>> ax = plots.plot_contours(dist)
    """
    law, names, x, density = _grid(source, quantile, 300)
    low, high = np.quantile(density[density > 0], [0.01, 0.995])
    ax = axes(ax)
    levels = np.geomspace(low, high, 14)
    masked = np.ma.masked_equal(density, 0)
    filled = ax.contourf(*x, masked, levels=levels, norm=LogNorm(), extend="both")
    ax.figure.colorbar(filled, ax=ax, label="density", format="%.2g")
    if isinstance(law, ShockLaw):
        ends = law.kernel.values(np.tile([0.0, 1.0], (2, 1)), law.params)
        mass = f"line, with {law.singular_mass():.0%} of the mass"
        ax.set_autoscale_on(False)
        ax.axline(*ends.T.tolist(), color=RED, lw=1.5, label=mass)
        legend(ax, loc="upper right")
    ax.locator_params(nbins=5)
    label(ax, *names)
    return ax


def plot_surface(
    source: Law | ParetoResults | Comparison, ax: Any = None, *, quantile: float = 0.75
) -> Any:
    """Draw the density off the singular line as a surface.

    Parameters
    ----------
    source : distribution, ParetoResults or Comparison
    ax : Axes3D, optional
        Made with ``projection="3d"``.
    quantile : float
        Each axis runs from the location to this quantile of its margin.

    Returns
    -------
    Axes3D

    See Also
    --------
    plot_contours

    Examples
    --------
    >>> from bvpa_models import CopulaPareto, plots
    >>> dist = CopulaPareto(0, 0, 9, 4, 0.3, 0.2, 1.5)
    >>> ax = plots.plot_surface(dist)
    """
    _, names, x, density = _grid(source, quantile, 90)
    ax = axes(ax, projection="3d")
    if ax.name != "3d":
        raise ValueError("A surface needs axes made with projection='3d'.")
    # Some copulas' densities are unbounded at the corner, which would flatten the rest.
    density = np.minimum(density, 2 * np.quantile(density, 0.99))
    ax.plot_surface(
        *x, density, cmap="viridis", rcount=90, ccount=90, antialiased=False
    )
    ax.view_init(elev=25, azim=35)
    ax.set_box_aspect(None, zoom=0.8)
    ax.locator_params(nbins=3)
    label(ax, *names)
    ax.zaxis.set_major_formatter("{x:.2g}")
    ax.tick_params(labelsize="small", pad=0)
    ax.tick_params("z", pad=8)
    ax.set_zlabel("density", labelpad=14)
    return ax


def _grid(
    source: Law | ParetoResults | Comparison, quantile: float, size: int
) -> tuple[Law, tuple[str, ...], Array, Array]:
    if not 0 < quantile < 1:
        raise ValueError(f"quantile must be between 0 and 1, but is {quantile!r}.")
    names: tuple[str, ...] = ("x1", "x2")
    if not isinstance(source, Law):
        record = one_fit(source).record
        record.require_no_covariates()
        names, source = record.sample.labels, record.fit.law
    if source.singular_mass() == 1:
        raise ValueError("All the mass is on the line, so there is no density to draw.")
    # The grid is finest near the corner, where the density is steep.
    # Its axes begin at different fractions of a step, so no point is on the line.
    steps = ((np.arange(size) + np.array([[0.1], [0.13]])) / (size - 1)) ** 1.5
    ends = np.transpose([margin.ppf([0, quantile]) for margin in source.marginals()])
    low, high = ends[..., None]
    x = np.array(np.meshgrid(*(low + (high - low) * steps)))
    return source, names, x, source.pdf(np.moveaxis(x, 0, -1))
