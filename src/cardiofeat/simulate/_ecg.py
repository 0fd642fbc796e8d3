"""An ECG made of Gaussian waves, with breathing, ectopic beats and noise."""

import math
from dataclasses import dataclass

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import (
    ECG,
    MAX_SAMPLES,
    MS_PER_MINUTE,
    MS_PER_S,
    FloatArray,
    InputError,
    IntArray,
    SpeciesName,
    get_species,
    require_between,
    require_positive,
    wrap_ecg,
)

from ._rhythm import (
    RESTING_BREATH,
    SLOW_WAVES,
    SimulatedRR,
    checked_duration,
    mean_interval_ms,
    rhythm,
    scaled_spectrum,
    seeded,
    spectral_wave,
    time_grid,
)

# Each wave is (center, SD, height in mV). The QRS waves are timed in QRS widths. P and T are
# timed in seconds for an adult at 60 bpm, and close in on the QRS as the heart speeds up.
_NARROW_QRS = ((-0.32, 0.075, -0.12), (0.0, 0.11, 1.2), (0.32, 0.085, -0.26))
_WIDE_QRS = ((0.0, 0.3, -1.5), (0.85, 0.25, 0.35))
_SINUS_P = (-0.17, 0.022, 0.13)
_ECTOPIC_P = (-0.13, 0.016, -0.09)
_T_CENTER_S, _T_SD_S = 0.28, 0.05
_VENTRICULAR_T = (0.32, 0.06, 0.5)

# What a breath does: QRS height and width in shares, the baseline in mV.
_BREATH_HEIGHT, _BREATH_WIDTH, _BREATH_BASELINE_MV = 0.08, 0.02, 0.04
_WANDER_HZ = 0.2
_MAINS_MV = 0.1


@dataclass(frozen=True, eq=False)
class SimulatedECG(SimulatedRR):
    """A simulated ECG and its truth. It has every attribute of `SimulatedRR` too.

    Attributes
    ----------
    ecg
        The signal.
    peaks
        The sample nearest to each R apex.
    breathing_rate
        Breaths a minute.
    breath_times
        The end of each inhalation, in seconds.
    """

    ecg: ECG
    peaks: IntArray
    breathing_rate: float
    breath_times: FloatArray


def ecg(
    duration: float = 300.0,
    *,
    fs: float,
    species: SpeciesName = "human",
    bpm: float | None = None,
    breathing_rate: float | None = None,
    sinus_arrhythmia: float = 0.035,
    atrial: float = 0.0,
    ventricular: float = 0.0,
    t_wave: float = 0.3,
    noise: float = 0.01,
    wander: float = 0.05,
    powerline: float | None = None,
    seed: int = 0,
) -> SimulatedECG:
    """Simulate one ECG lead.

    Parameters
    ----------
    duration
        Length in seconds.
    fs
        Sampling rate in Hz.
    species
        Sets the width of the waves and the default heart rate.
    bpm
        Heart rate around which the intervals vary.
    breathing_rate
        Breaths a minute; by default one for five beats. Breathing moves the intervals, the
        height and width of the QRS, and the baseline.
    sinus_arrhythmia
        Amplitude of the swing that breathing gives the intervals, as a share of their mean.
    atrial, ventricular
        Share of the beats that are premature. Atrial beats have another P wave; ventricular
        beats are wide and inverted, and a compensatory pause follows them.
    t_wave
        Height of the T wave in mV. The R wave is 1.2 mV.
    noise, wander
        SD in mV of white noise, and of slow baseline wander.
    powerline
        Frequency in Hz of a mains hum of 0.1 mV.
    seed
        The same seed gives the same signal.

    Returns
    -------
    SimulatedECG
        The signal, with its true beats and breaths.

    References
    ----------
    McSharry, Clifford, Tarassenko and Smith (2003), IEEE Transactions on Biomedical Engineering
    50, 289-294, for the idea of Gaussian waves.

    Examples
    --------
    >>> truth = ecg(60, fs=250, bpm=60, ventricular=0.05)
    >>> truth.ecg
    ECG(60 s at 250 Hz, lead 'simulated')
    >>> len(truth.peaks)
    60
    """
    duration, fs = checked_duration(duration), require_positive(fs, "The sampling rate fs")
    if duration * fs > MAX_SAMPLES:
        raise InputError(f"That is over {MAX_SAMPLES:,} samples, the limit. Simulate less.")
    if duration * fs < 1:
        raise InputError(f"{duration:g} s at {fs:g} Hz hold no sample. Give fs in Hz.")
    mean_ms = mean_interval_ms(species, bpm)
    if breathing_rate is None:
        breathing_rate = RESTING_BREATH[0] * MS_PER_MINUTE / mean_ms
    breath_hz = require_positive(breathing_rate, "breathing_rate") / 60
    swing_ms = require_between(sinus_arrhythmia, "sinus_arrhythmia", 0, 0.5) * mean_ms
    rng = seeded(seed)

    slow = scaled_spectrum(SLOW_WAVES, mean_ms)
    grid = time_grid(duration, mean_ms, max(breath_hz, *slow))
    sinus_ms = mean_ms + spectral_wave(grid, slow, 0.1, rng) - swing_ms * _lungs(grid, breath_hz)
    spectrum = slow | {breath_hz: slow.get(breath_hz, 0.0) + swing_ms**2 / 2}
    beats = rhythm(grid, sinus_ms, duration, spectrum, atrial, ventricular, rng)

    times = np.arange(round(duration * fs)) / fs
    samples = _BREATH_BASELINE_MV * _lungs(times, breath_hz)
    t_wave = require_between(t_wave, "t_wave", -10, 10)
    _add_waves(samples, fs, _waves(beats, species, mean_ms, breath_hz, t_wave))
    _add_noise(samples, times, noise, wander, powerline, rng)
    return SimulatedECG(
        **vars(beats),
        ecg=wrap_ecg(samples, fs, lead="simulated"),
        peaks=np.rint(beats.beat_times * fs).astype(np.int64),
        breathing_rate=float(breathing_rate),
        breath_times=np.arange(0.25 / breath_hz, duration, 1 / breath_hz),
    )


def _lungs(times: FloatArray, breath_hz: float) -> FloatArray:
    """Lung volume, from -1 to 1."""
    return np.sin(2 * np.pi * breath_hz * times)


def _waves(
    beats: SimulatedRR, species: SpeciesName, mean_ms: float, breath_hz: float, t_wave: float
) -> FloatArray:
    """A row for each wave of each beat: its center and SD in seconds, and its height."""
    qrs_s = get_species(species).qrs_ms / MS_PER_S
    body_size = get_species(species).qrs_ms / get_species("human").qrs_ms
    # Bazett's square-root law, for a heart scaled to the species.
    stretch = math.sqrt(body_size * mean_ms / MS_PER_S)
    sinus_t = (_T_CENTER_S, _T_SD_S, t_wave)
    shapes = {
        "normal": (_NARROW_QRS, (_SINUS_P, sinus_t)),
        "atrial": (_NARROW_QRS, (_ECTOPIC_P, sinus_t)),
        "ventricular": (_WIDE_QRS, (_VENTRICULAR_T,)),
    }
    rows = []
    for kind, (qrs_waves, slow_waves) in shapes.items():
        at = beats.beat_times[beats.beat_kinds == kind]
        lungs = _lungs(at, breath_hz)
        width, gain = qrs_s * (1 + _BREATH_WIDTH * lungs), 1 + _BREATH_HEIGHT * lungs
        for waves, scale in ((qrs_waves, width), (slow_waves, np.full(len(at), stretch))):
            rows += [
                np.column_stack((at + center * scale, sd * scale, height * gain))
                for center, sd, height in waves
            ]
    return np.concatenate(rows)


@kernel
def _add_waves(samples: FloatArray, fs: float, waves: FloatArray) -> None:
    for wave in range(len(waves)):
        center, sd, height = waves[wave, 0] * fs, waves[wave, 1] * fs, waves[wave, 2]
        for i in range(max(0, int(center - 5 * sd)), min(len(samples), int(center + 5 * sd) + 2)):
            samples[i] += height * math.exp(-0.5 * ((i - center) / sd) ** 2)


def _add_noise(
    samples: FloatArray,
    times: FloatArray,
    noise: float,
    wander: float,
    powerline: float | None,
    rng: np.random.Generator,
) -> None:
    samples += rng.normal(0, require_between(noise, "noise", 0, 100), len(samples))
    drift_grid = np.arange(0, times[-1] + 2, 1 / (200 * _WANDER_HZ))
    drift = spectral_wave(drift_grid, {_WANDER_HZ / 2: 1.0}, 0.5, rng)
    samples += require_between(wander, "wander", 0, 100) * np.interp(times, drift_grid, drift)
    if powerline is not None:
        samples += _MAINS_MV * np.sin(2 * np.pi * require_positive(powerline, "powerline") * times)
