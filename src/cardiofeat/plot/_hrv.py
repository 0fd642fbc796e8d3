"""The plots of intervals: the tachogram, the Poincaré plot and the fluctuation curve."""

import math
import os
from typing import Any, TypeAlias

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter
from numpy.typing import ArrayLike

from cardiofeat import hrv
from cardiofeat._analysis import Analysis, Source, analyze
from cardiofeat.core import (
    ECG,
    MS_PER_S,
    InputError,
    RRSeries,
    as_recording,
    as_rr,
    checked_labels,
)
from cardiofeat.hrv import Settings, Tachogram, as_settings, fluctuation

from ._style import (
    BLUE,
    INK,
    ORANGE,
    REMOVAL_STYLES,
    SQUARE,
    VERMILION,
    WIDE,
    axes,
    finish,
    shade,
    time_unit,
)

Measured: TypeAlias = Analysis | Source
# An interval past this multiple of the longest normal one would flatten the rest of the plot.
_TALLEST_SHOWN = 2.2
# Past this many pairs the dots fade, so that density shows, and are stored as pixels.
_SOLID_DOTS = 600


def analysed(source: Any) -> Any:
    """Analyse a file or a signal. Intervals and analyses stay as they are."""
    needs_beats = isinstance(source, str | os.PathLike | ECG) or as_recording(source) is not None
    return analyze(source, include="mean_nn") if needs_beats else source


def measured(source: Any, settings: Settings | None) -> tuple[RRSeries, Settings]:
    """Return what an analysis measured, or the intervals as they are."""
    source = analysed(source)
    if isinstance(source, Analysis):
        return source.nn, as_settings(settings or source.settings)
    return as_rr(source), as_settings(settings)


def tachogram(source: Measured, *, labels: ArrayLike | None = None, ax: Axes | None = None) -> Axes:
    """Draw the intervals over time. The line breaks at gaps, and removed intervals are marked.

    Parameters
    ----------
    source
        An `Analysis`, `Beats`, an `RRSeries` or plain intervals. A file or a signal is
        analysed first.
    labels
        The result of `find_ectopic` for the series. By default, the labels that it has.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> tachogram([800, 810, 790, 805]).get_ylabel()
    'RR interval (ms)'
    """
    source = analysed(source)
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
        if source.leads:
            ax.set_xlim(0, source.duration / unit)
        shade(ax, source.unreadable / unit, "unreadable")
        shade(ax, source.excluded / unit, "excluded")
    return finish(ax, xlabel, "RR interval (ms)")


def poincare(
    source: Measured, *, settings: hrv.Settings | None = None, ax: Axes | None = None
) -> Axes:
    """Draw each interval against the one before, with the ellipse of SD1 and SD2.

    Parameters
    ----------
    source
        An `Analysis`, or intervals that are already cleaned. No pair spans a gap.
    settings
        As in `hrv.poincare`. An `Analysis` brings its own.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    References
    ----------
    Brennan, Palaniswami & Kamen (2001), IEEE Trans. Biomed. Eng. 48, 1342-1347.

    Examples
    --------
    >>> len(poincare([800, 810, float("nan"), 790, 805, 795]).lines[0].get_xdata())
    3
    """
    nn, settings = measured(source, settings)
    first, second = Tachogram(nn, settings).pairs
    if len(first) == 0:
        raise InputError("A Poincaré plot needs two intervals in a row with no gap between them.")
    shape = hrv.poincare(nn, settings=settings)

    ax = axes(ax, SQUARE)
    crowding = max(len(first) / _SOLID_DOTS, 1)
    ax.plot(
        first,
        second,
        "o",
        color=BLUE,
        markersize=max(3.5 / crowding**0.2, 1.5),
        markeredgewidth=0,
        alpha=max(0.6 / crowding**0.5, 0.04),
        rasterized=crowding > 1,
    )
    if not math.isnan(shape["sd1"] + shape["sd2"]):
        x, y = float(first.mean()), float(second.mean())
        size = (2 * shape["sd2"], 2 * shape["sd1"])
        ax.add_patch(Ellipse((x, y), *size, angle=45, fill=False, color=INK, zorder=3))
        for name, side, color, style in (("sd1", -1, VERMILION, "-"), ("sd2", 1, INK, "--")):
            reach = shape[name] / math.sqrt(2)
            label = f"{name.upper()} {shape[name]:.1f} ms"
            ax.plot([x, x + side * reach], [y, y + reach], style, color=color, label=label)
    limits = (*ax.get_xlim(), *ax.get_ylim())
    ax.set(xlim=(min(limits), max(limits)), ylim=(min(limits), max(limits)), aspect="equal")
    interval = "interval" if settings.smoothing is None else "detrended interval"
    return finish(ax, f"This {interval} (ms)", f"Next {interval} (ms)")


def dfa(source: Measured, *, settings: hrv.Settings | None = None, ax: Axes | None = None) -> Axes:
    """Draw the fluctuation against the box size, with the lines whose slopes are α1 and α2.

    Parameters
    ----------
    source, settings, ax
        As in `poincare`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> dfa(simulate.rr(300).rr).get_xlabel()
    'Box size (beats)'
    """
    nn, settings = measured(source, settings)
    slopes = hrv.features(nn, include=["dfa_alpha1", "dfa_alpha2"], settings=settings)
    if all(map(math.isnan, slopes.values())):
        raise InputError("The series is too short, too broken or too even for DFA.")
    series = Tachogram(nn, settings)

    ax = axes(ax, SQUARE)
    ranges = ((1, settings.dfa_short, BLUE, "o"), (2, settings.dfa_long, ORANGE, "s"))
    for number, boxes, color, marker in ranges:
        if math.isnan(alpha := slopes[f"dfa_alpha{number}"]):
            continue
        sizes, heights = fluctuation(series, boxes)
        ax.loglog(sizes, heights, marker, color=color, markersize=4, label=f"α{number} {alpha:.2f}")
        level = np.exp(np.mean(np.log(heights) - alpha * np.log(sizes)))
        ax.loglog(sizes, level * sizes**alpha, color=INK, linewidth=0.9)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(LogLocator(base=2))
        axis.set_major_formatter(FormatStrFormatter("%g"))
        axis.set_minor_formatter(NullFormatter())
    ax.minorticks_off()
    return finish(ax, "Box size (beats)", "Fluctuation (ms)")
