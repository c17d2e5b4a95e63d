"""Figures, axes and labels for the plots."""

from typing import Any

import matplotlib.pyplot as plt
from matplotlib import ticker
from matplotlib.figure import Figure

# Okabe and Ito's palette, which readers with colour blindness can tell apart.
RED, BLUE, GREEN, GREY = "#D55E00", "#0072B2", "#009E73", "0.3"
PALETTE = (BLUE, RED, GREEN, "#E69F00", "#CC79A7", "#56B4E9", "0.5")


def axes(ax: Any, **options: Any) -> Any:
    """Return the given axes, or new ones."""
    if ax is not None:
        return ax
    return plt.figure(figsize=(5, 4), layout="constrained").add_subplot(**options)


def panels(fig: Figure | None, rows: int, columns: int) -> tuple[Figure, list[Any]]:
    """Divide the given figure, or a new one, into a grid."""
    if fig is None:
        size = (min(4.6 * columns, 11), 3.5 * rows if columns < 3 else 2.8 * rows)
        fig = plt.figure(figsize=size, layout="constrained")
    return fig, list(fig.subplots(rows, columns, squeeze=False).flat)


def label(ax: Any, x: str, y: str, title: str = "") -> None:
    """Label axes, without reading a user's dollar signs as mathematics."""
    for setter, text in ((ax.set_xlabel, x), (ax.set_ylabel, y), (ax.set_title, title)):
        setter(text, parse_math=False, usetex=False)


def legend(ax: Any, source: Any = None, **options: Any) -> None:
    """Add a legend of plain text, for ``ax`` or for the lines of ``source``."""
    entries = (source or ax).get_legend_handles_labels()
    for text in ax.legend(*entries, fontsize="small", **options).get_texts():
        text.set(parse_math=False, usetex=False)


def log_ticks(ax: Any) -> None:
    """Keep a logarithmic x-axis to a few labels, however short its range."""
    low, high = ax.get_xlim()
    ax.xaxis.set_minor_formatter(ticker.NullFormatter())
    if high < 100 * low:
        short = high < 10 * low
        ax.xaxis.set_major_locator(
            ticker.MaxNLocator(3) if short else ticker.LogLocator(subs=(1, 3))
        )
        ax.xaxis.set_major_formatter("{x:,.7g}")


def excess_name(name: str, origin: float) -> str:
    """Name a column that may be measured from another origin than 0."""
    return f"excess of {name} over {origin:,.6g}" if origin else name
