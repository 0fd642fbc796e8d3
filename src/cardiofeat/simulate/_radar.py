"""A continuous-wave radar in front of a chest."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat.core import (
    LIGHT_MM_PER_S,
    Beats,
    FloatArray,
    InputError,
    as_vector,
    require_between,
    require_positive,
)

from ._rhythm import checked_duration, seeded

_MAX_SAMPLES = 100_000_000
_BEAT_LENGTH_S = 1.2
# The chest wall cannot follow the corners of a clipped or quantised breathing trace.
_CHEST_CORNER_HZ = 1.2
# Receiver noise for an echo of size 1, which is that of an average chest at 1 m.
_NOISE_PER_ROOT_HZ = 5e-4
_SWAY_CORNER_HZ = 0.1
_TREMOR_HZ = 8.0


@dataclass(frozen=True, eq=False)
class SimulatedRadar:
    """The two channels of a simulated radar, with the truth behind them.

    Attributes
    ----------
    i, q
        The channels as the receiver gives them: offset, imbalanced and noisy.
    fs
        Sampling rate in Hz.
    beats
        Times of the R peaks in seconds. The chest moves 40 to 100 ms later.
    displacement
        The whole movement of the chest in mm.
    """

    i: FloatArray
    q: FloatArray
    fs: float
    beats: FloatArray
    displacement: FloatArray


def radar(
    duration: float = 60.0,
    *,
    fs: float = 500.0,
    beats: ArrayLike | Beats | None = None,
    breathing: ArrayLike | None = None,
    breathing_fs: float | None = None,
    heartbeat_mm: float | None = None,
    breathing_mm: float | None = None,
    distance_m: float | None = None,
    movements_per_minute: float | None = None,
    carrier_hz: float = 24e9,
    seed: int = 0,
) -> SimulatedRadar:
    """Simulate one person in front of a continuous-wave radar.

    The chest moves by breathing, a pulse with two heart sounds at each beat, sway, tremor and
    short body movements. Its echo has the phase ``4π · distance / wavelength`` and weakens with
    the square of the distance. The seed draws the person: the shape of the pulse, the heart
    sounds, the receiver's imbalance and noise, and every option that is left at None.

    Parameters
    ----------
    duration
        Length in seconds.
    fs
        Sampling rate in Hz.
    beats
        Times of the R peaks in seconds, for instance from a real ECG. By default, a sinus rhythm
        of 50 to 100 beats a minute.
    breathing, breathing_fs
        A breathing trace in any unit that lasts the whole duration, and its sampling rate. By
        default, 8 to 22 breaths a minute.
    heartbeat_mm
        Size of the pulse; 0.1 to 0.5 by default. The heart sounds are 2 to 6 % of it.
    breathing_mm
        Depth of a breath; 1 to 12 by default.
    distance_m
        From the radar to the chest; 0.3 to 1.5 by default.
    movements_per_minute
        Body movements of 0.5 to 2 s and 1 to 10 mm; 0 to 2 by default.
    carrier_hz
        The radar's frequency.
    seed
        The same seed gives the same person.

    Returns
    -------
    SimulatedRadar
        The I and Q channels, with the true beats and chest movement.

    Examples
    --------
    >>> person = radar(10, beats=[1.0, 1.8, 2.7], distance_m=0.5)
    >>> len(person.i), person.beats.tolist()
    (5000, [1.0, 1.8, 2.7])
    """
    fs = require_positive(fs, "The sampling rate fs")
    count = round(checked_duration(duration) * fs)
    if not 2 <= count <= _MAX_SAMPLES:
        raise InputError(f"duration × fs must be 2 to {_MAX_SAMPLES:,} samples, not {count:,}.")
    wavelength_mm = LIGHT_MM_PER_S / require_positive(carrier_hz, "carrier_hz")
    # A stream each, so that setting one option leaves the rest of the person as it was.
    build, rhythm, lungs, heart, body, receiver = seeded(seed).spawn(6)
    heartbeat_mm = _given_or(heartbeat_mm, build.uniform(0.1, 0.5), "heartbeat_mm", 0, 10)
    breathing_mm = _given_or(breathing_mm, build.uniform(1, 12), "breathing_mm", 0, 100)
    distance_m = _given_or(distance_m, build.uniform(0.3, 1.5), "distance_m", 0.01, 100)
    movements = _given_or(movements_per_minute, build.uniform(0, 2), "movements_per_minute", 0, 60)

    time = np.arange(count) / fs
    breath = _breath(time, fs, breathing, breathing_fs, lungs)
    beat_times = _sinus_beats(time, breath, rhythm) if beats is None else _checked_beats(beats)
    beat_times = beat_times[(beat_times >= 0) & (beat_times < duration)]
    shifts, echo_gain = _body_movements(time, movements, body)
    chest = (
        breathing_mm * breath
        + heartbeat_mm * _heartbeats(time, fs, beat_times, breath, heart)
        + _sway_and_tremor(count, fs, body)
        + shifts
    )
    phase = 4 * np.pi * (1000 * distance_m + chest) / wavelength_mm
    # The chest changes shape as it fills, and with that the strength of its echo.
    echo = echo_gain * (1 + receiver.uniform(-0.05, 0.05) * breath)
    i, q = _receive(echo / distance_m**2, phase, fs, receiver)
    return SimulatedRadar(i, q, fs, beat_times, chest)


def _given_or(value: float | None, drawn: float, name: str, low: float, high: float) -> float:
    return drawn if value is None else require_between(value, name, low, high)


def _checked_beats(beats: ArrayLike | Beats) -> FloatArray:
    times = beats.times if isinstance(beats, Beats) else as_vector(beats, "beats")
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise InputError("beats must be times in seconds that rise from each beat to the next.")
    return times


def _breath(
    time: FloatArray,
    fs: float,
    trace: ArrayLike | None,
    trace_fs: float | None,
    rng: np.random.Generator,
) -> FloatArray:
    """Return the filling of the lungs, with mean 0 and a usual depth of 1."""
    if (trace is None) != (trace_fs is None):
        raise InputError("breathing and breathing_fs go together: pass both or neither.")
    if trace is None:
        pace, depth = (_coloured_noise(len(time), fs, 0.03, 2, rng) for _ in range(2))
        cycles = np.cumsum(rng.uniform(8, 22) / 60 * np.exp(0.1 * pace)) / fs + rng.random()
        # The second harmonic makes breathing in quicker than breathing out.
        filling = np.exp(0.1 * depth) * (
            np.sin(2 * np.pi * cycles) + rng.uniform(0.05, 0.25) * np.sin(4 * np.pi * cycles)
        )
    else:
        filling = _follow_trace(time, fs, trace, require_positive(trace_fs, "breathing_fs"))
    low, high = np.percentile(filling, [2, 98])
    return np.asarray((filling - filling.mean()) / max(high - low, 1e-12))


def _follow_trace(time: FloatArray, fs: float, trace: ArrayLike, trace_fs: float) -> FloatArray:
    from scipy.signal import butter, sosfiltfilt

    values = as_vector(trace, "breathing")
    if len(values) / trace_fs < time[-1] or not np.isfinite(values).all():
        raise InputError("breathing must be finite and last the whole duration.")
    resampled = np.interp(time, np.arange(len(values)) / trace_fs, values)
    chest_wall = butter(2, min(_CHEST_CORNER_HZ, fs / 4), fs=fs, output="sos")
    return np.asarray(sosfiltfilt(chest_wall, resampled, padlen=min(len(time) - 1, round(3 * fs))))


def _sinus_beats(time: FloatArray, breath: FloatArray, rng: np.random.Generator) -> FloatArray:
    mean_s, arrhythmia = 60 / rng.uniform(50, 100), rng.uniform(0.02, 0.12)
    beats = [rng.uniform(0, mean_s)]
    while beats[-1] < time[-1]:
        filling = float(np.interp(beats[-1], time, breath))
        beats.append(beats[-1] + mean_s * math.exp(rng.normal(-arrhythmia * filling, 0.02)))
    return np.array(beats)


def _heartbeats(
    time: FloatArray, fs: float, beats: FloatArray, breath: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Return the pulses and heart sounds, scaled so that a usual pulse spans 1."""
    delay_s, rise_s, systole_s = rng.uniform((0.04, 0.07, 0.27), (0.10, 0.16, 0.34))
    recoil, dicrotic = rng.uniform((-0.6, 0.0), (0.4, 0.4))
    sound_sizes = rng.uniform(0.02, 0.06) * np.array([1, rng.uniform(0.4, 1.1)])
    sound_hz, sound_phases = rng.uniform((20, 30), (45, 70)), rng.uniform(0, 2 * np.pi, 2)
    sound_widths_s = rng.uniform((0.014, 0.010), (0.026, 0.018))
    outward = rng.choice([-1.0, 1.0])

    def pulse(since: FloatArray, systole: float) -> FloatArray:
        return np.asarray(
            _pulse_shape(since, rise_s)
            + recoil * _pulse_shape(since - 0.4 * systole, 0.1)
            + dicrotic * _pulse_shape(since - systole, 0.07)
        )

    span = np.ptp(pulse(np.linspace(0, _BEAT_LENGTH_S, 200), systole_s))
    before = np.diff(beats, prepend=beats[:1] - 0.8)
    usual = np.median(before) if len(beats) else 1.0
    # A beat that comes early finds the heart less full, and ejects less for a shorter time.
    sizes = np.clip(before / usual, 0.4, 1.3) * rng.lognormal(0, 0.08, len(beats))
    sizes *= 1 - rng.uniform(0, 0.3) * np.interp(beats, time, breath)
    systoles = systole_s * np.clip(before, 0.3, 1.3) ** 0.4
    movement = np.zeros(len(time))
    for beat, size, systole in zip(beats, sizes, systoles, strict=True):
        part = slice(math.ceil(beat * fs), math.ceil((beat + _BEAT_LENGTH_S) * fs))
        since = time[part] - beat - rng.normal(delay_s, 0.003)
        offsets = since[:, None] - [0.02, systole]
        tones = np.sin(2 * np.pi * sound_hz * offsets + rng.normal(sound_phases, 0.7))
        sounds = tones * np.exp(-0.5 * (offsets / sound_widths_s) ** 2)
        # A receiver's anti-alias filter removes what its sampling rate cannot represent.
        audible = sounds @ (sound_sizes * (sound_hz < fs / 2))
        movement[part] += size * (outward * pulse(since, systole) / span + audible)
    return movement


def _pulse_shape(since: FloatArray, rise_s: float) -> FloatArray:
    """A smooth rise to 1 at `rise_s`, then a slower fall."""
    scaled = np.maximum(since, 0) / rise_s
    return np.asarray(scaled**3 * np.exp(3 * (1 - scaled)))


def _sway_and_tremor(count: int, fs: float, rng: np.random.Generator) -> FloatArray:
    """Return the sway and muscle tremor, in mm, of someone who keeps still."""
    sway = rng.uniform(0.05, 0.5) * _coloured_noise(count, fs, _SWAY_CORNER_HZ, 2, rng)
    return sway + rng.uniform(0.001, 0.004) * _coloured_noise(count, fs, _TREMOR_HZ, 3, rng)


def _body_movements(
    time: FloatArray, per_minute: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    """Return the shifts of the body in mm, and the factor by which they change its echo."""
    steps, echo_gain = np.zeros(len(time)), np.ones(len(time))
    for _ in range(rng.poisson(per_minute * time[-1] / 60)):
        start, length = rng.uniform((0, 0.5), (time[-1], 2.0))
        part = slice(*np.searchsorted(time, [start, start + length]))
        progress = (time[part] - start) / length
        effort = np.sin(np.pi * progress) ** 2
        jerks = np.sin(2 * np.pi * (np.outer(time[part], rng.uniform(1, 6, 3)) + rng.random(3)))
        speed = effort * (rng.choice([-1, 1]) + jerks.mean(axis=1))
        steps[part] += rng.uniform(1, 10) * speed / max(effort.sum(), 1)
        echo_gain[part] *= 1 + rng.uniform(-0.3, 0.3) * effort
    return np.cumsum(steps), echo_gain


def _coloured_noise(
    count: int, fs: float, corner_hz: float, order: int, rng: np.random.Generator
) -> FloatArray:
    """Return noise of unit variance whose amplitude falls as 1 / f**order above the corner."""
    gain = 1 / np.sqrt(1 + (np.fft.rfftfreq(count, 1 / fs) / corner_hz) ** (2 * order))
    noise = np.fft.irfft(np.fft.rfft(rng.normal(size=count)) * gain, count)
    return np.asarray(noise / np.sqrt(np.mean(gain**2)))


def _receive(
    echo: FloatArray, phase: FloatArray, fs: float, rng: np.random.Generator
) -> tuple[FloatArray, FloatArray]:
    reflectivity, gain, skew = rng.uniform((0.7, 0.8, -0.25), (1.4, 1.2, 0.25))
    # Leakage and echoes of the room do not weaken with the distance to the chest.
    offset_i, offset_q = rng.normal(0, 2, 2)
    noise_i, noise_q = rng.normal(0, _NOISE_PER_ROOT_HZ * math.sqrt(fs / 2), (2, len(phase)))
    return (
        reflectivity * echo * np.cos(phase) + offset_i + noise_i,
        reflectivity * echo * gain * np.sin(phase + skew) + offset_q + noise_q,
    )
