"""Plots, which need the ``plot`` extra. Each takes and returns ``ax`` or ``fig``."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError(
        "Plots need matplotlib. Install the plot extra, with pip install '.[plot]' in "
        "the bvpa_models checkout, or run pip install matplotlib."
    ) from error

from .density import plot_contours, plot_surface
from .dependence import plot_tail_dependence
from .diagnostics import plot_diagnostics, plot_minimum_qq, plot_split, plot_survival
from .estimates import plot_bootstrap, plot_paths, plot_stability
from .residuals import plot_residuals
from .return_levels import plot_return_levels
from .return_periods import plot_return_periods

__all__ = [
    "plot_bootstrap",
    "plot_contours",
    "plot_diagnostics",
    "plot_minimum_qq",
    "plot_paths",
    "plot_residuals",
    "plot_return_levels",
    "plot_return_periods",
    "plot_split",
    "plot_stability",
    "plot_surface",
    "plot_survival",
    "plot_tail_dependence",
]
