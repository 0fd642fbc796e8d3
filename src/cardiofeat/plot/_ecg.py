"""The ECG with its beats and its unreadable stretches."""

import math

import numpy as np
from matplotlib.axes import Axes

from cardiofeat._analysis import Analysis
from cardiofeat.core import (
    ECG,
    MS_PER_S,
    ECGLike,
    FloatArray,
    InputError,
    SpeciesName,
    as_ecg,
    as_spans,
    get_species,
    overlaps,
)

from ._envelope import envelope
from ._style import BLUE, INK, REMOVAL_STYLES, WIDE, axes, finish, shade, time_unit

# Past this many, markers merge into a bar that hides the signal.
_MOST_MARKED_BEATS = 400


def ecg(
    source: Analysis | ECGLike,
    fs: float | None = None,
    *,
    span: tuple[float, float] | None = None,
    species: SpeciesName | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw an ECG with its beats, and shade where it cannot be read.

    A long signal is drawn as the extremes in each column of pixels, so no peak is lost, and is
    drawn again in full detail as you zoom in. Beats are marked once at most 400 are in view.

    Parameters
    ----------
    source, fs
        An `ECG`, or samples with their rate in Hz, whose beats and quality are found here. Or an
        `Analysis` of an ECG, which also shows the intervals that it removed.
    span
        The (start, end) to show, in seconds. By default, all.
    species
        As in `find_beats`; human by default. An `Analysis` has its own.
    ax
        The axis to draw on. By default, one in a new figure.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> ecg(simulate.ecg(60, fs=250).ecg, span=(10, 20)).get_xlim()[1].item()
    20.0
    """
    if isinstance(source, Analysis):
        if source.ecg is None:
            raise InputError("This analysis holds intervals but no ECG. Use plot.tachogram.")
        if species is not None:
            raise InputError("An analysis has its species already. Leave species out.")
        record = as_ecg(source.ecg, fs)
        beat_times, stretches = _analysed(source)
    else:
        record = as_ecg(source, fs)
        beat_times, stretches = _surveyed(record, species or "human")
    shown = _checked_span(span, record)
    unit, xlabel = time_unit(float(np.ptp(shown)))

    ax = axes(ax, WIDE)
    _draw_signal(ax, record, beat_times, shown[0], unit)
    for kind, spans in stretches.items():
        shade(ax, spans[overlaps(spans[:, 0], spans[:, 1], shown)] / unit, kind)
    if isinstance(source, Analysis):
        _mark_removed(ax, source, shown, unit)
    # Between two dollar signs, matplotlib would read a lead's name as a formula.
    lead = (record.lead or "ECG").replace("$", r"\$")
    return finish(ax, xlabel, f"{lead} (mV)")


def _analysed(analysis: Analysis) -> tuple[FloatArray, dict[str, FloatArray]]:
    rr = analysis.rr
    opens_a_run = np.append(True, ~rr.follows[1:])
    first_beats = (rr.times - rr.intervals / MS_PER_S)[opens_a_run]
    stretches = {"unreadable": analysis.unreadable, "excluded": analysis.excluded}
    return np.union1d(rr.times, first_beats), stretches


def _surveyed(record: ECG, species: SpeciesName) -> tuple[FloatArray, dict[str, FloatArray]]:
    from cardiofeat.beats import detect

    found = detect(record, get_species(species).name)
    windows = np.column_stack((found.windows.start, found.windows.end))
    faults = ("flat", "clipped", "noisy")
    stretches = {fault: as_spans(windows[found.windows.verdict == fault]) for fault in faults}
    return found.peaks / record.fs, stretches


def _checked_span(span: tuple[float, float] | None, record: ECG) -> FloatArray:
    shown = np.clip(as_spans([(0, math.inf) if span is None else span], "span"), 0, record.duration)
    if np.ptp(shown) == 0:
        raise InputError(f"span lies outside the ECG, which runs from 0 to {record.duration:g} s.")
    return shown


def _draw_signal(
    ax: Axes, record: ECG, beat_times: FloatArray, shown: FloatArray, unit: float
) -> None:
    (trace,) = ax.plot([], [], color=INK, linewidth=0.7)
    (beats,) = ax.plot([], [], "o", color=BLUE, markersize=4)

    def redraw(view: Axes) -> None:
        start, end = np.sort(view.get_xlim()) * unit
        first, last = (max(int(seconds * record.fs), 0) for seconds in (start, end))
        positions, values = envelope(record.samples[first : last + 2])
        trace.set_data((first + positions) / record.fs / unit, values)
        times = beat_times[slice(*np.searchsorted(beat_times, (start, end)))]
        times = times if len(times) <= _MOST_MARKED_BEATS else times[:0]
        peaks = np.clip(np.rint(times * record.fs).astype(np.int64), 0, len(record) - 1)
        beats.set_data(times / unit, record.samples[peaks])
        beats.set_label("beat" if len(times) else "_beat")

    ax.set_xlim(*shown / unit)
    redraw(ax)
    ax.relim()
    ax.margins(y=0.1)
    ax.autoscale_view(scalex=False)
    ax.callbacks.connect("xlim_changed", redraw)


def _mark_removed(ax: Axes, analysis: Analysis, shown: FloatArray, unit: float) -> None:
    """Underline each removed interval."""
    ends = analysis.rr.times
    starts = ends - analysis.rr.intervals / MS_PER_S
    in_view = overlaps(starts, ends, shown)
    for label, (color, marker) in REMOVAL_STYLES.items():
        chosen = in_view & (analysis.labels == label)
        if chosen.any():
            begin, end = starts[chosen], ends[chosen]
            times = np.column_stack((begin, (begin + end) / 2, end, end * np.nan)).ravel()
            ax.plot(
                times / unit,
                np.full(len(times), 0.035),
                transform=ax.get_xaxis_transform(),
                color=color,
                marker=marker,
                markevery=(1, 4),
                markersize=5,
                label=label,
            )
