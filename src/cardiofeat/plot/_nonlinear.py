"""The Poincaré plot and the fluctuation curve of DFA."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse
from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

from cardiofeat import hrv
from cardiofeat.core import InputError
from cardiofeat.hrv import Tachogram, fluctuation

from ._measured import Measured, measured
from ._style import BLUE, INK, ORANGE, SQUARE, VERMILION, axes, finish

# Past this many pairs the dots fade, so that density shows, and are stored as pixels.
_SOLID_DOTS = 600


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
