"""The modes of a segment, and shock advice over time."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from cardiofeat import shock
from cardiofeat.core import as_spans

from ._style import (
    BLUE,
    GREY,
    INK,
    TALL,
    VERMILION,
    WIDE,
    axes,
    finish,
    require_columns,
    require_result,
    shade,
    time_unit,
)

if TYPE_CHECKING:
    import pandas as pd

_SEGMENT_HZ = 250.0
_MODE_GROUPS = (
    (slice(0, 1), GREY, "in neither sum"),
    (slice(1, 6), VERMILION, "shockable modes"),
    (slice(6, None), BLUE, "non-shockable modes"),
)


def mvmd(result: shock.MVMDResult, *, ax: Axes | None = None) -> Axes:
    """Draw the segment from `shock.mvmd` above its modes, all to one scale.

    Parameters
    ----------
    result
        The result of `shock.mvmd`.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import shock, simulate
    >>> segment = shock.preprocess(simulate.ecg(8, fs=250).ecg)
    >>> len(mvmd(shock.mvmd(segment.samples, 250)).get_yticks())
    11
    """
    parts = require_result(result, shock.MVMDResult, "shock.mvmd")
    times = np.arange(len(parts.ecg)) / _SEGMENT_HZ
    rows = np.vstack((parts.ecg, parts.modes))
    tallest = float(np.ptp(rows, axis=1).max()) or 1.0
    # Each row gets the room that it needs, and at least enough for its name.
    room = np.maximum(np.abs(rows).max(axis=1), 0.14 * tallest)
    offsets = room - 2 * np.cumsum(room)
    stacked = rows + offsets[:, None]

    ax = axes(ax, TALL)
    ax.plot(times, stacked[0], color=INK, linewidth=0.9)
    for chosen, color, label in _MODE_GROUPS:
        ax.plot(times, stacked[1:][chosen].T, color=color, linewidth=0.9)[0].set_label(label)
    ax.set_yticks(offsets, ["ECG", *(f"{hz:.1f} Hz" for hz in parts.center_frequencies)])
    bar_mv, bar_at = float(f"{tallest / 2:.1g}"), 1.015 * times[-1]
    ax.plot([bar_at, bar_at], offsets[0] + np.array([-0.5, 0.5]) * bar_mv, color=INK, linewidth=2)
    ax.annotate(f"{bar_mv:g} mV", (bar_at, offsets[0]), (4, -4), textcoords="offset points")
    ax.set_xlim(0, 1.025 * times[-1])
    ax.margins(y=0.01)
    return finish(ax, "Time (s)", "Mode (mV), by centre frequency")


def shock_advice(advice: "pd.DataFrame", *, ax: Axes | None = None) -> Axes:
    """Draw the table from `shock.advise`: the probability, and where a shock is advised.

    Stretches that got no shock because they were flat, faint or missing are marked "not judged".

    Parameters
    ----------
    advice
        The result of `shock.advise`.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import shock, simulate
    >>> shock_advice(shock.advise(simulate.ecg(32, fs=250).ecg)).get_xlabel()
    'Time (s)'
    """
    columns = ["start", "end", "shock", "probability", "reason"]
    start, end, advised, probability, reasons = require_columns(advice, columns, "shock.advise")
    unit, xlabel = time_unit(end.max(initial=0))
    spans = np.column_stack((start, end)) / unit
    judged = np.char.endswith(reasons.astype(str), "shockable rhythm")

    ax = axes(ax, WIDE)
    heights = np.where(judged, probability, np.nan)
    ax.plot(spans.mean(axis=1), heights, ".-", color=INK, linewidth=0.9, markersize=4)
    shade(ax, as_spans(spans[advised > 0]), "shock advised")
    shade(ax, as_spans(spans[~judged]), "not judged")
    ax.set(xlim=(0, spans.max(initial=1)), ylim=(-0.04, 1.04))
    ax.set_title("Research use only", loc="right", fontsize="small", color="0.35")
    return finish(ax, xlabel, "Probability shockable (0 to 1)")
