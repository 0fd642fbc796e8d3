"""The breathing waveform, and its rate over time."""

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes

from cardiofeat import edr

from ._style import (
    BLUE,
    VERMILION,
    WIDE,
    axes,
    envelope,
    finish,
    require_columns,
    require_result,
    time_unit,
)

if TYPE_CHECKING:
    import pandas as pd

_MOST_MARKED_BREATHS = 300
# Noise alone stays under this quality.
_GOOD_QUALITY = 0.2


def breathing(respiration: edr.Respiration, *, ax: Axes | None = None) -> Axes:
    """Draw the waveform from `edr.respiration`, and mark each breath if there are at most 300.

    Parameters
    ----------
    respiration
        The result of `edr.respiration`.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import edr, simulate
    >>> breathing(edr.respiration(simulate.ecg(60, fs=250).ecg)).get_xlabel()
    'Time (s)'
    """
    wave = require_result(respiration, edr.Respiration, "edr.respiration")
    unit, xlabel = time_unit(len(wave.samples) / wave.fs)
    positions, values = envelope(wave.samples)

    ax = axes(ax, WIDE)
    ax.plot(positions / wave.fs / unit, values, color=BLUE, linewidth=1)
    if 0 < len(wave.breath_times) <= _MOST_MARKED_BREATHS:
        heights = np.interp(wave.breath_times * wave.fs, np.arange(len(wave.samples)), wave.samples)
        times = wave.breath_times / unit
        ax.plot(times, heights, "o", color=VERMILION, markersize=4, label="breath")
    ax.margins(x=0)
    return finish(ax, xlabel, "Breathing (arbitrary units)")


def breathing_rate(rates: "pd.DataFrame", *, ax: Axes | None = None) -> Axes:
    """Draw the table from `edr.breathing_rate`. Windows of a quality under 0.2 are hollow.

    Parameters
    ----------
    rates
        The result of `edr.breathing_rate`.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import edr, simulate
    >>> breathing_rate(edr.breathing_rate(simulate.ecg(120, fs=250).ecg)).get_ylabel()
    'Breathing rate (1/min)'
    """
    start, rate, quality = require_columns(
        rates, ["start", "rate", "quality"], "edr.breathing_rate"
    )
    unit, xlabel = time_unit(start.max(initial=0))
    good = quality >= _GOOD_QUALITY

    ax = axes(ax, WIDE)
    for chosen, face, side in ((good, BLUE, "≥"), (~good, "none", "<")):
        if chosen.any():
            label = f"quality {side} {_GOOD_QUALITY}"
            ax.plot(
                start[chosen] / unit, rate[chosen], "o", color=BLUE, mfc=face, ms=4, label=label
            )
    ax.set_ylim(0, 1.15 * np.nanmax(rate, initial=1))
    return finish(ax, xlabel.replace("Time", "Start of window"), "Breathing rate (1/min)")
