"""The intervals over time, with those that cleaning removed."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from cardiofeat._analysis import Analysis
from cardiofeat.core import MS_PER_S, InputError, as_rr, checked_labels

from ._measured import Measured
from ._style import BLUE, REMOVAL_STYLES, WIDE, axes, finish, shade, time_unit

# An interval past this multiple of the longest normal one would flatten the rest of the plot.
_TALLEST_SHOWN = 2.2


def tachogram(source: Measured, *, labels: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Draw the intervals over time. The line breaks at gaps, and removed intervals are marked.

    Parameters
    ----------
    source
        An `Analysis`, an `RRSeries` or plain intervals.
    labels
        The result of `find_ectopic` for the series. By default, the labels that it carries.
    ax
        The axis to draw on. By default, one in a new figure.

    Examples
    --------
    >>> tachogram([800, 810, 790, 805]).get_ylabel()
    'RR interval (ms)'
    """
    if isinstance(source, Analysis):
        if labels is not None:
            raise InputError("An analysis has its labels already. Leave labels out.")
        rr, labels = source.rr, source.labels
    else:
        rr = as_rr(source)
        labels = rr.labels if labels is None else labels
    verdicts = np.full(len(rr), "normal") if labels is None else checked_labels(labels, len(rr))
    normal = verdicts == "normal"
    unit, xlabel = time_unit(rr.duration)
    times = rr.times / unit

    ax = axes(ax, WIDE)
    gaps = np.flatnonzero(~rr.follows)
    kept = np.insert(np.where(normal, rr.intervals, np.nan), gaps, np.nan)
    # Without a dot, an interval between two gaps would not be drawn at all.
    bordered = np.pad(np.isnan(kept), 1, constant_values=True)
    ax.plot(
        np.insert(times, gaps, np.nan),
        kept,
        color=BLUE,
        linewidth=0.7,
        marker=".",
        markersize=2,
        markevery=bordered[:-2] & bordered[2:],
        label=None if normal.all() else "normal",
    )
    ceiling = _TALLEST_SHOWN * rr.intervals[normal].max() if normal.any() else np.inf
    for label, (color, marker) in REMOVAL_STYLES.items():
        if (chosen := verdicts == label).any():
            heights = np.minimum(rr.intervals[chosen], ceiling)
            name = f"{label} ({chosen.sum():,})"
            ax.plot(times[chosen], heights, marker, color=color, markersize=3.5, label=name)
    if rr.intervals.max() > ceiling:
        ax.axhline(ceiling, color="0.6", linestyle=":", linewidth=0.8, label="or longer")
    ax.set_xlim(times[0] - rr.intervals[0] / MS_PER_S / unit, times[-1])
    if isinstance(source, Analysis):
        if source.ecg is not None:
            ax.set_xlim(0, source.duration / unit)
        shade(ax, source.unreadable / unit, "unreadable")
        shade(ax, source.excluded / unit, "excluded")
    return finish(ax, xlabel, "RR interval (ms)")
