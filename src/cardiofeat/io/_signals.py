"""The one check of what a channel holds, by its name, its unit and its waveform.

Every reader of signals ends in `make_recording`, which chooses the leads and brings them to mV.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from cardiofeat.core import (
    EXCLUDED,
    UNREADABLE,
    Annotations,
    FloatArray,
    InputError,
    Notice,
    Recording,
    Signal,
    SignalKind,
    StoredSamples,
    find_channel,
    kind_of,
    lead_rank,
    listed,
    may_be_voltage,
    millivolts_per_unit,
    notify,
    plain,
    warn_data,
    wrap_signal,
)

from ._format import Options
from ._names import heart_rate_only, role_of
from ._stored import Runs, Samples, Scaled, part

# A QRS complex is 0.1 to 5 mV tall, so these heights lie far from it in each unit.
_VOLTS_BELOW = 0.02
_MILLIVOLTS_BELOW = 30.0
_MOST_SAMPLES_JUDGED = 1_000_000

_WINDOWS, _WINDOW_S, _SHORTEST_WINDOW_S = 6, 8.0, 3.0
_SLOWEST_ECG_HZ = 50.0
_PULSE_BAND_HZ, _QRS_BAND_HZ = (0.5, 8.0), (8.0, 25.0)
_QRS_KURTOSIS, _QRS_SHARE, _QRS_ALIKE = 6.0, 0.45, 0.5
_PULSE_SKEWNESS, _PULSE_SHARE = 0.6, 0.2
_STANDARD_NAME = re.compile(
    r".*(ecg|ekg).*|(lead )?((ml|d)? ?i{1,3}|av[rlf]|(m?v|mcl|cm|cs|cc|ml) \d r?|v[xyz]|v \d|v|mcl)"
)


@dataclass(frozen=True)
class Channel:
    """A signal as its file states it. An array of samples is not copied.

    `fs` is None if the file states no rate, and `kind` unless the format makes it certain.
    `notices` are given if the channel is used. A channel with a `fault` cannot be read.
    """

    name: str
    samples: Samples
    fs: float | None
    unit: str = ""
    kind: SignalKind | None = None
    notices: Sequence[Notice] = ()
    fault: str = ""


def make_recording(channels: Sequence[Channel], options: Options, **facts: Any) -> Recording:
    """Return the channels as a recording with its leads in mV. `facts` are those of `Recording`."""
    if options.kind == "rr" and facts.get("beats") is not None:
        return Recording(**facts)
    options.expect_ecg()
    names = [channel.name for channel in channels]
    wanted = [find_channel(names, one, "lead") for one in options.channels]
    rated = [replace(channel, fs=channel.fs or options.fs) for channel in channels]
    kinds = [_stated_kind(channel) for channel in channels] if wanted else find_kinds(rated)
    leads = list(dict.fromkeys(wanted)) or sorted(
        (at for at, kind in enumerate(kinds) if kind == "ecg"), key=lambda at: lead_rank(names[at])
    )
    if not leads and options.kind == "ecg":
        raise no_lead([(channel.name, channel.unit) for channel in channels])
    if options.one_lead:
        del leads[1:]
    for at in wanted or leads[:1]:
        if channels[at].fault:
            raise InputError(channels[at].fault)

    # The caller's fs is that of the first lead, and so of the channels that share its rate.
    stated = channels[leads[0] if leads else 0].fs if channels else options.fs or 1.0
    rate = options.rate(stated)
    signals, unique = [], _unique_names(names, leads if wanted or options.one_lead else [])
    units = _voltage_units([channels[at] for at in leads if not channels[at].fault], options)
    for at, channel in enumerate(channels):
        if at in leads or not (wanted or options.one_lead):
            left_out = f"Its channel {unique[at]!r} is left out. {channel.fault}"
            notify([Notice("channel_skipped", left_out, severity="info")] * bool(channel.fault))
            notify(channel.notices if at in leads or not leads else ())
        if channel.fault:
            continue
        if at in leads:
            channel = _in_millivolts(channel, units[id(channel)])
        kind = "ecg" if at in leads else "other" if kinds[at] == "ecg" else kinds[at] or "other"
        fs = rate if channel.fs in (None, stated) else channel.fs
        signals.append(_signal(replace(channel, name=unique[at], fs=fs, kind=kind)))
    return Recording(signals, **facts)


def no_lead(channels: Sequence[tuple[str, str | None]]) -> InputError:
    """Return the error for channels, given by name and unit, of which none is an ECG."""
    if not channels:
        return InputError("It holds no signal and no beats. For its events, use read_annotations.")
    roles = [role_of(name) for name, _ in channels]
    if "heart rate" in roles and None not in roles:
        return heart_rate_only()
    shown = [name if may_be_voltage(unit) else f"{name} in {unit}" for name, unit in channels]
    return InputError(f"No channel is named as an ECG. Pass lead, one of: {listed(shown)}.")


def own_marks(start: Any, end: Any, labels: Sequence[str]) -> Annotations:
    """Return a file's own marks, none of which may have a label that `analyze` obeys."""
    kept = [f"marked {label}" if label in (UNREADABLE, EXCLUDED) else label for label in labels]
    return Annotations(start, end, kept)


def gaps_of(samples: Samples, fs: float) -> Annotations:
    """Return the spans in which a signal is absent."""
    spans = samples.gaps() / fs if isinstance(samples, Runs) else np.empty((0, 2))
    return Annotations(spans[:, 0], spans[:, 1], UNREADABLE)


def find_kinds(channels: Sequence[Channel]) -> list[SignalKind | None]:
    """Return what each channel holds. The waveform decides what name and unit leave open."""
    kinds = [_stated_kind(channel) for channel in channels]
    named = [at for at, kind in enumerate(kinds) if kind == "ecg" and not channels[at].kind]
    unknown = [at for at, kind in enumerate(kinds) if kind is None]
    if named and len(named + unknown) > 1:
        shapes = {at: waveform_of(channels[at]) for at in named}
        # A true lead may be noisy wherever it was looked at, so its standard name is enough.
        doubtful = {
            at: shape
            for at, shape in shapes.items()
            if shape == "ppg" or not (shape or _has_standard_name(channels[at]))
        }
        others = (waveform_of(channels[at]) for at in unknown)
        if doubtful and ("ecg" in shapes.values() or "ecg" in others):
            for at, shape in doubtful.items():
                kinds[at] = shape or "other"
    if "ecg" not in kinds:
        for at in unknown:
            kinds[at] = waveform_of(channels[at]) or ("ecg" if len(unknown) == 1 else None)
    return kinds


def _stated_kind(channel: Channel) -> SignalKind | None:
    """Return what the format, the name and the unit say, or None if it may be anything."""
    kind, role = channel.kind or kind_of(channel.name, channel.unit), role_of(channel.name)
    if channel.kind is None and kind == "other" and role is None and may_be_voltage(channel.unit):
        return None
    return "other" if channel.kind is None and kind == "ecg" and role not in (None, "ecg") else kind


def _has_standard_name(channel: Channel) -> bool:
    return _STANDARD_NAME.fullmatch(plain(channel.name)) is not None


def waveform_of(channel: Channel) -> Literal["ecg", "ppg"] | None:
    """Tell QRS complexes from a pulse wave by the slope of the signal, in a few windows.

    The slope of an ECG is fast and comes in bursts. That of a pulse is slow, and steeper one way.
    """
    fs = channel.fs or 0.0
    if channel.fault or not _SLOWEST_ECG_HZ <= fs < _MOST_SAMPLES_JUDGED / _WINDOW_S:
        return None
    is_ecg, is_pulse = [], []
    for window in _windows(channel.samples, _WINDOWS, round(_WINDOW_S * fs)):
        if len(window) < _SHORTEST_WINDOW_S * fs or not 0 < np.ptp(window) < np.inf:
            continue
        spectrum = np.fft.rfft(np.diff(window, prepend=window[0]) / np.ptp(window))
        hertz = np.fft.rfftfreq(len(window), 1 / fs)
        slow, fast = (
            np.fft.irfft(spectrum * ((low <= hertz) & (hertz < high)))
            for low, high in (_PULSE_BAND_HZ, _QRS_BAND_HZ)
        )
        slope = slow + fast
        if (power := float(np.mean(slope**2))) > 1e-30:
            share = np.mean(fast**2) / power
            # Every part of the window has a beat, whereas noise comes in bursts of any size.
            peaks = [
                np.abs(one).max() for one in np.array_split(slope, len(slope) // round(2 * fs))
            ]
            is_spiky = np.mean(slope**4) > _QRS_KURTOSIS * power**2
            is_ecg.append(share > _QRS_SHARE and is_spiky and min(peaks) > _QRS_ALIKE * max(peaks))
            is_skewed = abs(np.mean(slope**3)) > _PULSE_SKEWNESS * power**1.5
            is_pulse.append(share < _PULSE_SHARE and is_skewed)
    if is_ecg and np.mean(is_ecg) >= 1 / 3:
        return "ecg"
    return "ppg" if is_pulse and not any(is_ecg) and np.mean(is_pulse) > 2 / 3 else None


def _windows(samples: Samples, count: int, size: int) -> list[FloatArray]:
    """Return up to `count` windows that are spread over the samples, and not over their gaps."""
    runs = samples if isinstance(samples, Runs) else None
    held = len(samples) if runs is None else int(runs.lengths.sum())
    firsts = np.linspace(0, max(0, held - size), min(count, -(-held // size))).astype(np.int64)
    if runs is not None and held:
        ends = np.cumsum(runs.lengths)
        firsts += (runs.starts + runs.lengths - ends)[np.searchsorted(ends, firsts, side="right")]
    windows = (part(samples, at, min(at + size, len(samples))) for at in firsts.tolist())
    return [window[np.isfinite(window)] for window in windows]


def _voltage_units(leads: Sequence[Channel], options: Options) -> dict[int, str]:
    """Return the unit of each lead by its id. Leads that state none are taken to share one."""
    units = {id(lead): options.ecg_unit or lead.unit for lead in leads}
    if not (unstated := [lead for lead in leads if not millivolts_per_unit(units[id(lead)])]):
        return units
    height = max(_height(lead.samples) for lead in unstated[:3])
    unit = "V" if 0 < height < _VOLTS_BELOW else "mV" if height < _MILLIVOLTS_BELOW else "uV"
    which = "" if len(unstated) == len(leads) else f" for {', '.join(c.name for c in unstated)}"
    message = (
        f"It states no unit of voltage{which}, so {unit} is assumed from the signal's height. "
        'Beats do not depend on it; for true amplitudes pass unit="V", "mV" or "uV".'
    )
    if unstated[0] is leads[0]:
        warn_data("unit_assumed", message)
    else:
        notify([Notice("unit_assumed", message, severity="info")])
    return units | dict.fromkeys(map(id, unstated), unit)


def _height(samples: Samples) -> float:
    known = np.concatenate([[], *_windows(samples, 20, _MOST_SAMPLES_JUDGED // 20)])
    return float(np.ptp(np.percentile(known, [0.1, 99.9]))) if len(known) else 0.0


def _in_millivolts(lead: Channel, unit: str) -> Channel:
    if len(lead.samples) == 0:
        raise InputError("It holds no samples. Export or copy it again.")
    scale, samples = millivolts_per_unit(unit) or 1.0, lead.samples
    if scale != 1 and isinstance(samples, StoredSamples):
        samples = Scaled(samples, scale=scale)
    elif scale != 1 and not isinstance(samples, StoredSamples):
        samples = samples * scale
    return replace(lead, samples=samples, unit="mV")


def _unique_names(names: Sequence[str], first: Sequence[int]) -> list[str]:
    """Number the names that repeat. The channels in `first` are the first to keep theirs."""
    unique: dict[int, str] = {}
    for at in dict.fromkeys([*first, *range(len(names))]):
        name = names[at] or ("" if len(names) == 1 or at in first[:1] else f"signal {at}")
        while name in unique.values():
            name = f"{name} ({at})"
        unique[at] = name
    return [unique[at] for at in range(len(names))]


def _signal(channel: Channel) -> Signal:
    samples, fs = channel.samples, channel.fs or 0.0
    description: dict[str, Any] = {
        "name": channel.name,
        "unit": channel.unit or None,
        "kind": channel.kind,
    }
    if isinstance(samples, StoredSamples):
        return Signal(samples, fs, **description)
    if np.isinf(samples).any():
        if channel.kind == "ecg":
            raise InputError("The ECG holds infinite values. Mark missing samples with NaN.")
        samples = np.where(np.isinf(samples), np.nan, samples)
    return wrap_signal(samples, fs, **description)
