"""The look that all plots share. Nothing global is changed."""

from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from numpy.typing import NDArray

from cardiofeat.core import FloatArray, InputError

Result = TypeVar("Result")

# Okabe and Ito's palette, whose colours stay apart in each kind of colour blindness.
BLUE, SKY, GREEN, ORANGE = "#0072B2", "#56B4E9", "#009E73", "#E69F00"
VERMILION, PURPLE, GREY, INK = "#D55E00", "#CC79A7", "#8C8C8C", "#222222"

BAND_COLORS = {"ulf": GREY, "vlf": PURPLE, "lf": ORANGE, "hf": BLUE}
# A marker as well as a colour, so that they survive printing in grey.
REMOVAL_STYLES = {
    "atrial": (ORANGE, "^"),
    "ventricular": (VERMILION, "v"),
    "missed": (PURPLE, "s"),
    "extra": (GREEN, "P"),
    "other": (INK, "X"),
}
_STRETCH_STYLES = {
    "flat": (SKY, "--"),
    "clipped": (PURPLE, "||"),
    "noisy": (ORANGE, "//"),
    "unreadable": (ORANGE, "//"),
    "excluded": (GREY, "\\\\"),
    "not judged": (GREY, "\\\\"),
    "shock advised": (VERMILION, ""),
}

WIDE, SQUARE, TALL = (9.0, 3.2), (4.8, 4.4), (9.0, 6.5)

# More than the pixels across a printed page.
COLUMNS = 3000


def axes(ax: Axes | None, size: tuple[float, float]) -> Axes:
    """Return the caller's axis, or one in a new figure."""
    if ax is None:
        from matplotlib import pyplot

        return pyplot.figure(figsize=size, layout="constrained").add_subplot()
    if not isinstance(ax, Axes):
        raise InputError(f"ax must be one matplotlib axis, not {type(ax).__name__}.")
    return ax


def finish(ax: Axes, xlabel: str, ylabel: str) -> Axes:
    """Name the axes, and put the legend above them, where it hides nothing."""
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    labels = ax.get_legend_handles_labels()[1]
    if labels:
        points = ax.bbox.width * 72 / ax.figure.dpi
        points_each = 28 + 4.6 * max(map(len, labels))
        ax.legend(
            loc="lower left",
            bbox_to_anchor=(0, 1),
            ncols=max(1, int(points / points_each)),
            frameon=False,
            fontsize="small",
            borderaxespad=0,
            handlelength=1.4,
            handletextpad=0.5,
            columnspacing=1.2,
        )
    return ax


def time_unit(duration: float) -> tuple[float, str]:
    """Return the seconds in the unit that suits a duration, and the label of its axis."""
    if duration <= 400:
        return 1.0, "Time (s)"
    return (60.0, "Time (min)") if duration <= 3 * 3600 else (3600.0, "Time (h)")


def shade(ax: Axes, spans: FloatArray, kind: str) -> None:
    """Mark (start, end) stretches over the full height of the plot."""
    if len(spans) == 0:
        return
    color, hatch = _STRETCH_STYLES[kind]
    corners = np.stack((spans[:, [0, 0, 1, 1]], np.tile([0, 1, 1, 0], (len(spans), 1))), axis=-1)
    stretches = PolyCollection(
        list(corners),
        transform=ax.get_xaxis_transform(),
        facecolor=(color, 0.2),
        edgecolor=(color, 0.45),
        linewidth=0.4,
        hatch=hatch,
        label=kind,
        zorder=0,
    )
    ax.add_collection(stretches, autolim=False)


def require_result(value: object, kind: type[Result], source: str) -> Result:
    """Return the value if it is what the function `source` returns."""
    if not isinstance(value, kind):
        raise InputError(f"This plot takes the result of {source}, not {type(value).__name__}.")
    return value


def require_columns(table: object, columns: list[str], source: str) -> list[NDArray[Any]]:
    """Return columns of the table that the function `source` returns."""
    if not set(columns) <= set(getattr(table, "columns", ())):
        raise InputError(f"This plot takes the table that {source} returns.")
    return [np.asarray(table[name]) for name in columns]  # type: ignore[index]


def envelope(values: FloatArray, columns: int = COLUMNS) -> tuple[FloatArray, FloatArray]:
    """Return positions and values that draw as the whole signal would: each column's extremes."""
    if len(values) <= 2 * columns:
        return np.arange(len(values), dtype=np.float64), values
    edges = np.linspace(0, len(values), columns + 1).astype(np.int64)
    extremes = [extreme.reduceat(values, edges[:-1]) for extreme in (np.fmin, np.fmax)]
    return np.repeat((edges[:-1] + edges[1:] - 1) / 2, 2), np.column_stack(extremes).ravel()
