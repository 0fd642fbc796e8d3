"""The power of the intervals, by frequency and over time."""

import math
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from scipy.ndimage import uniform_filter1d

from cardiofeat import hrv
from cardiofeat._analysis import Analysis
from cardiofeat.core import FloatArray, InputError
from cardiofeat.hrv import Tachogram, band_waves

from ._hrv import Measured, measured
from ._style import BAND_COLORS, INK, SQUARE, WIDE, axes, finish, time_unit

# A peak this many times the mean of LF and HF, as in a long recording's VLF, would flatten them.
_LOG_SCALE_PAST = 40.0
_LINE_STYLES = {"vlf": ":", "lf": "--", "hf": "-"}
# Power is averaged over this many cycles of the slowest LF wave, or more on a long recording.
_SMOOTHED_CYCLES = 2.0
_MOST_WIGGLES = 150


def spectrum(
    source: Measured,
    *,
    method: Literal["welch", "fft", "lomb", "ar"] = "welch",
    settings: hrv.Settings | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the spectrum of the intervals, with each band and its power.

    The scale is logarithmic if one tall peak would otherwise hide the rest.

    Parameters
    ----------
    source
        An `Analysis`, or intervals that are already cleaned.
    method, settings
        As in `hrv.spectrum`. An `Analysis` brings its own settings.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> spectrum(simulate.rr(300).rr).get_xlabel()
    'Frequency (Hz)'
    """
    nn, settings = measured(source, settings)
    found = hrv.spectrum(nn, method=method, settings=settings)
    hz, density = found.frequency, found.density
    powers = hrv.frequency_domain(nn, method=method, settings=settings)
    edges = Tachogram(nn, settings).bands

    ax = axes(ax, SQUARE)
    for band, color in BAND_COLORS.items():
        if not math.isnan(powers[band]):
            low, high = edges[band]
            inside = np.concatenate(([low], hz[(hz > low) & (hz < high)], [high]))
            power = f"{powers[band]:,.0f}" if powers[band] >= 100 else f"{powers[band]:.3g}"
            heights = np.interp(inside, hz, density)
            label = f"{band.upper()} {power} ms²"
            ax.fill_between(inside, heights, color=color, alpha=0.6, linewidth=0, label=label)
    ax.plot(hz, density, color=INK, linewidth=0.8)
    ax.set_xlim(0, hz[-1])
    fast = density[(hz >= settings.lf[0]) & (hz <= settings.hf[1])]
    if density.max() > _LOG_SCALE_PAST * fast.mean() > 0:
        ax.set_yscale("log")
        ax.set_ylim(max(fast.min(), fast.mean() / 1e3), 2 * density.max())
    else:
        ax.set_ylim(bottom=0)
    return finish(ax, "Frequency (Hz)", "Power density (ms²/Hz)")


def wavelet_power(
    source: Measured, *, settings: hrv.Settings | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the wavelet power of the VLF, LF and HF bands over time.

    Parameters
    ----------
    source, settings, ax
        As in `spectrum`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> [line.get_label() for line in wavelet_power(simulate.rr(600).rr).lines]
    ['VLF', 'LF', 'HF']
    """
    nn, settings = measured(source, settings)
    powers = hrv.wavelet(nn, settings=settings)
    bands = [band for band in _LINE_STYLES if powers[band] > 0]
    if not bands:
        raise InputError("The series is too short, or too even, to have power in any band.")
    times, waves = band_waves(Tachogram(nn, settings))
    smoothed_s = max(_SMOOTHED_CYCLES / settings.lf[0], nn.duration / _MOST_WIGGLES)
    width = max(round(smoothed_s / (times[1] - times[0])), 1)
    drawn = slice(None, None, max(width // 20, 1))
    # Rescaling to another heart rate stretches time too. The axis keeps that of the recording.
    stretch = nn[0] / source.rr[source.labels == "normal"][0] if isinstance(source, Analysis) else 1
    times = times / stretch
    unit, xlabel = time_unit(nn.duration / stretch)

    ax = axes(ax, WIDE)
    for band in bands:
        power = _local_power(waves[band], width)[drawn]
        style = _LINE_STYLES[band]
        ax.semilogy(times[drawn] / unit, power, style, color=BAND_COLORS[band], label=band.upper())
    ax.margins(x=0)
    return finish(ax, xlabel, "Power (ms²)")


def _local_power(wave: FloatArray, width: int) -> FloatArray:
    known = np.isfinite(wave)
    energy, weight = np.where(known, wave**2, 0.0), known.astype(np.float64)
    # Twice, since a plain moving mean leaves steps where a burst enters and leaves it.
    for _ in range(2):
        energy, weight = uniform_filter1d(energy, width), uniform_filter1d(weight, width)
    return np.asarray(np.divide(energy, weight, out=np.full(len(wave), np.nan), where=known))
