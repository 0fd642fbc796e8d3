"""The ECG with its beats and its unreadable stretches."""

import math
import os
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from cardiofeat._analysis import Analysis, analyze
from cardiofeat.core import (
    ECG,
    MS_PER_S,
    Beats,
    ECGLike,
    FloatArray,
    InputError,
    Lead,
    Moment,
    PathLike,
    Recording,
    Signal,
    SpeciesName,
    as_ecg,
    as_recording,
    as_spans,
    get_species,
    overlaps,
    select_leads,
    signal_of,
)

from ._style import (
    BLUE,
    COLUMNS,
    INK,
    REMOVAL_STYLES,
    WIDE,
    axes,
    envelope,
    finish,
    shade,
    time_unit,
)

# Past this many, markers merge into a bar that hides the signal.
_MOST_MARKED_BEATS = 400
_MOST_LABELLED_BEATS = 80
_LABEL_ROOM = 0.15
_PIECE_SAMPLES = 2_000_000


def ecg(
    source: Analysis | PathLike | Recording | ECGLike,
    fs: float | None = None,
    *,
    lead: Lead | None = None,
    span: tuple[Moment, Moment] | None = None,
    species: SpeciesName | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one lead with its beats, and shade where it cannot be read.

    A long signal is drawn as the extremes in each column of pixels, so no peak is lost, and is
    drawn again in full detail as you zoom in. Beats are marked once at most 400 are in view.

    Parameters
    ----------
    source, fs
        A `Recording`, an `ECG`, or samples with their rate in Hz, whose beats and signal quality
        are found here. Or a file or an `Analysis` of an ECG, which also
        shows the label of each beat that
        is not normal, and the intervals that it removed.
    lead
        The lead of a recording or an analysis, by name or position.
    span
        The (start, end) to show, in seconds or as times of day. By default, all.
    species
        As in `find_beats`; human by default. An `Analysis` has its own.
    ax
        The axis to draw on. By default, one in a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> ecg(simulate.ecg(60, fs=250).ecg, span=(10, 20)).get_xlim()[1].item()
    20.0
    """
    if isinstance(source, str | os.PathLike):
        source = analyze(source, fs=fs, species=species or "human", include="mean_nn")
        species = None
    if isinstance(source, Analysis):
        if source.ecg is None:
            raise InputError("This analysis holds no ECG. Use plot.tachogram.")
        if species is not None:
            raise InputError("An analysis has its species already. Leave species out.")
        record = as_ecg(source.ecg, fs)
        signal = signal_of(record) if lead is None else select_leads(source.recording, lead)[0]
        beats = source.beats
        stretches = {"unreadable": source.unreadable, "excluded": source.excluded}
    else:
        recording = as_recording(source)
        if recording is None and lead is not None:
            raise InputError("lead chooses from a Recording or an Analysis. Leave it out.")
        record = as_ecg(source if recording is None else recording.ecg(lead), fs)  # type: ignore[arg-type]
        signal = signal_of(record)
        beats, stretches = _beats_and_quality(record, species or "human")
    shown = _checked_span(span, record)
    unit, xlabel = time_unit(float(np.ptp(shown)))

    ax = axes(ax, WIDE)
    _draw_signal(ax, signal, beats, shown[0], unit)
    for kind, spans in stretches.items():
        shade(ax, spans[overlaps(spans[:, 0], spans[:, 1], shown)] / unit, kind)
    if isinstance(source, Analysis):
        _mark_removed(ax, source, shown, unit)
    # Between two dollar signs, matplotlib would read a lead's name as a formula.
    name = (signal.name or "ECG").replace("$", r"\$")
    return finish(ax, xlabel, f"{name} (mV)")


def _beats_and_quality(record: ECG, species: SpeciesName) -> tuple[Beats, dict[str, FloatArray]]:
    from cardiofeat.beats import detect

    found = detect(record, get_species(species).name)
    windows = np.column_stack((found.windows.start, found.windows.end))
    faults = ("flat", "clipped", "noisy")
    stretches = {fault: as_spans(windows[found.windows.verdict == fault]) for fault in faults}
    return Beats(found.peaks / record.fs), stretches


def _checked_span(span: tuple[Moment, Moment] | None, record: ECG) -> FloatArray:
    wanted = [(0, math.inf) if span is None else span]
    spans = as_spans(wanted, "span", record.start, record.duration).clip(0, record.duration)
    shown: FloatArray = spans[[np.diff(spans).argmax()]]
    if np.ptp(shown) == 0:
        raise InputError(f"span lies outside the ECG, which runs from 0 to {record.duration:g} s.")
    return shown


def _draw_signal(ax: Axes, lead: Signal, beats: Beats, shown: FloatArray, unit: float) -> None:
    (trace,) = ax.plot([], [], color=INK, linewidth=0.7)
    (marks,) = ax.plot([], [], "o", color=BLUE, markersize=4)
    letters: list[Text] = []

    def redraw(view: Axes) -> None:
        start, end = np.sort(view.get_xlim()) * unit
        first, last = (min(max(int(seconds * lead.fs), 0), len(lead)) for seconds in (start, end))
        positions, values = _outline(lead, first, min(last + 2, len(lead)))
        trace.set_data(positions / lead.fs / unit, values)
        rows = np.arange(*np.searchsorted(beats.times, (start, end)))
        rows = rows if len(rows) <= _MOST_MARKED_BEATS else rows[:0]
        peaks = np.rint(beats.times[rows] * lead.fs).astype(np.int64).clip(0, len(lead) - 1)
        marks.set_data(beats.times[rows] / unit, [lead[at : at + 1][0] for at in peaks])
        marks.set_label("beat" if len(rows) else "_beat")
        while letters:
            letters.pop().remove()
        for row in rows[beats.labels[rows] != "N"] if len(rows) <= _MOST_LABELLED_BEATS else ():
            place = beats.times[row] / unit, 0.99, beats.labels[row]
            style = {"ha": "center", "va": "top", "weight": "bold", "fontsize": "small"}
            letters.append(view.text(*place, style, transform=view.get_xaxis_transform()))

    ax.set_xlim(*shown / unit)
    redraw(ax)
    ax.relim()
    ax.margins(y=0.12)
    ax.autoscale_view(scalex=False)
    if letters:
        low, high = ax.get_ylim()
        ax.set_ylim(low, high + _LABEL_ROOM * (high - low))
    ax.callbacks.connect("xlim_changed", redraw)


def _outline(lead: Signal, first: int, stop: int) -> tuple[FloatArray, FloatArray]:
    """Return the envelope of a part of a lead, which is read in pieces."""
    count = max(math.ceil((stop - first) / _PIECE_SAMPLES), 1)
    parts = []
    for start, end in pairwise(np.linspace(first, stop, count + 1).astype(np.int64)):
        positions, values = envelope(lead[start:end], max(COLUMNS // count, 1))
        parts.append((start + positions, values))
    positions, values = np.concatenate(parts, axis=1)
    return positions, values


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
