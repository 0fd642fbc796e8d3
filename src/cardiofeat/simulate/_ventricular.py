"""Ventricular fibrillation and tachycardia, the two rhythms that a shock can end."""

import numpy as np

from cardiofeat.core import ECG, FloatArray, InputError, require_positive

from ._rhythm import seeded

MAX_SIMULATED_SAMPLES = 100_000_000
# The lobes of one wide complex: place and width as shares of the cycle, and height.
_COMPLEX = ((0.0, 0.11, 1.0), (0.17, 0.07, 0.25), (0.48, 0.16, -0.65))
# A complex stops widening when the cycle is longer than this.
_WIDEST_CYCLE_S = 0.42


def ventricular_fibrillation(
    duration: float,
    *,
    fs: float = 250.0,
    frequency: float = 5.0,
    amplitude: float = 1.0,
    noise: float = 0.01,
    seed: int = 0,
) -> ECG:
    """Simulate ventricular fibrillation: waves that wander in rate, size and shape.

    It is for tests and demonstrations, and does not stand in for patients' recordings.

    Parameters
    ----------
    duration
        Length in seconds.
    fs
        Sampling rate in Hz.
    frequency
        The dominant frequency in Hz; 3 to 7 is usual in people.
    amplitude
        Typical peak-to-peak size in mV. Under 0.2 is called fine fibrillation.
    noise
        Standard deviation of added white noise, in mV.
    seed
        The same seed gives the same signal.

    Returns
    -------
    ECG

    Examples
    --------
    >>> ventricular_fibrillation(8)
    ECG(8 s at 250 Hz)
    """
    times, rng = _start(duration, fs, seed)
    _require_sampled(require_positive(frequency, "frequency"), fs)
    wave = np.zeros(len(times))
    # A leading wavefront and two weaker ones, which beat against it.
    for share, weight in ((1.0, 1.0), (0.8, 0.3), (1.25, 0.25)):
        rate = share * frequency * np.exp(0.1 * _wander(times, 0.4, rng))
        phase = 2 * np.pi * (np.cumsum(rate) / fs + rng.random())
        harmonic = 0.2 * np.sin(2 * phase + _wander(times, 1.0, rng))
        wave += weight * np.exp(0.25 * _wander(times, 0.8, rng)) * (np.sin(phase) + harmonic)
    return _recorded(wave, fs, amplitude, noise, rng)


def ventricular_tachycardia(
    duration: float,
    *,
    fs: float = 250.0,
    bpm: float = 200.0,
    amplitude: float = 2.0,
    noise: float = 0.01,
    seed: int = 0,
) -> ECG:
    """Simulate monomorphic ventricular tachycardia: wide, regular complexes with no P waves.

    Parameters
    ----------
    bpm
        Beats a minute. Over 150 counts as shockable.
    duration, fs, amplitude, noise, seed
        As for `ventricular_fibrillation`.

    Returns
    -------
    ECG

    Examples
    --------
    >>> ventricular_tachycardia(8, bpm=180)
    ECG(8 s at 250 Hz)
    """
    times, rng = _start(duration, fs, seed)
    beats_per_s = require_positive(bpm, "bpm") / 60
    _require_sampled(beats_per_s, fs)
    cycles = np.cumsum(beats_per_s * np.exp(0.015 * _wander(times, 1.0, rng))) / fs + rng.random()
    filled = min(1.0, _WIDEST_CYCLE_S * beats_per_s)
    wave = np.zeros(len(times))
    for place, width, height in _COMPLEX:
        # A Gaussian lobe wrapped around the cycle, so that one complex runs into the next.
        closeness = np.cos(2 * np.pi * (cycles - filled * place)) - 1
        spread = 2 * np.pi * filled * width * rng.uniform(0.9, 1.1)
        wave += height * rng.uniform(0.85, 1.15) * np.exp(closeness / spread**2)
    return _recorded(wave * np.exp(0.05 * _wander(times, 1.5, rng)), fs, amplitude, noise, rng)


def _start(duration: float, fs: float, seed: int) -> tuple[FloatArray, np.random.Generator]:
    n_samples = require_positive(duration, "duration") * require_positive(fs, "fs")
    if not 2 <= n_samples <= MAX_SIMULATED_SAMPLES or fs < 1:
        raise InputError(
            f"{duration:g} s at {fs:g} Hz cannot be simulated: ask for 2 to "
            f"{MAX_SIMULATED_SAMPLES:,} samples, at 1 Hz or more."
        )
    return np.arange(round(n_samples)) / float(fs), seeded(seed)


def _require_sampled(frequency: float, fs: float) -> None:
    if fs < 8 * frequency:
        raise InputError(f"{fs:g} Hz cannot show waves of {frequency:g} Hz. Raise fs.")


def _wander(times: FloatArray, step_s: float, rng: np.random.Generator) -> FloatArray:
    """A smooth random curve of about unit variance that takes a new course every `step_s`."""
    steps, within = np.divmod(times / step_s, 1)
    knots = rng.standard_normal(int(steps[-1]) + 2)
    eased = (1 - np.cos(np.pi * within)) / 2
    before = steps.astype(int)
    return np.asarray((1 - eased) * knots[before] + eased * knots[before + 1])


def _recorded(
    wave: FloatArray, fs: float, amplitude: float, noise: float, rng: np.random.Generator
) -> ECG:
    low, high = np.percentile(wave, [2, 98])
    samples = (wave - wave.mean()) * require_positive(amplitude, "amplitude") / (high - low)
    if noise != 0:
        samples += require_positive(noise, "noise") * rng.standard_normal(len(wave))
    return ECG(samples, fs)
