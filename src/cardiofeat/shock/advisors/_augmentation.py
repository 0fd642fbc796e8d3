"""Data augmentation: altered copies of training segments, to make up for having few patients.

Each advisor has its own recipe, with which its shipped model was trained and measured.
"""

from collections.abc import Iterator

import numpy as np

from cardiofeat.core import BoolArray, FloatArray

from .._segments import FS, SEGMENT_SAMPLES, held

# For the default advisor.
MAX_SPEED_RATIO = 1.3
SNR_DB = (-2.0, 24.0)
GAIN = (0.25, 2.5)
# A copy is not made smaller than this, peak to peak: it would count as low amplitude.
SMALLEST_MV = 0.25
PACED_SHARE = 0.1
FLUTTER_SHARE = 0.15

_TIMES_S = np.arange(SEGMENT_SAMPLES) / FS
_FREQUENCIES_HZ = np.fft.rfftfreq(SEGMENT_SAMPLES, 1 / FS)

# For the embedded advisor.
# A shockable rhythm is mostly sped up and any other slowed down, so that the labels stay true.
SHOCKABLE_SPEEDS = (0.9, 1.25)
OTHER_SPEEDS = (0.8, 1.1)
LOG_GAINS = (-0.7, 0.4)
PACING_INTERVALS = (170, 330)
# One segment of noise alone is made for this many real ones.
SEGMENTS_PER_NOISE = 16


def altered_copies(
    segments: FloatArray, shockable: BoolArray, rng: np.random.Generator
) -> FloatArray:
    """The same rhythms at another rate, on another lead, with artefact, and some with a pacemaker.

    Some that are not shockable get the waves of atrial flutter, which are the nearest thing to
    ventricular fibrillation that must not be shocked.
    """
    n = len(segments)
    signal = _other_lead(_other_rate(held(segments), rng), rng)
    swing = np.median(np.ptp(signal.reshape(n, 8, -1), axis=2), axis=1, keepdims=True) + 1e-6
    noise = _artefact(n, rng) * signal.std(axis=1, keepdims=True)
    signal += noise / 10 ** (rng.uniform(*SNR_DB, (n, 1)) / 20)
    paced = np.flatnonzero(rng.random(n) < PACED_SHARE)
    signal[paced] += swing[paced] * _pacing_spikes(len(paced), rng)
    fluttering = np.flatnonzero((rng.random(n) < FLUTTER_SHARE) & ~shockable)
    signal[fluttering] += swing[fluttering] * _flutter_waves(len(fluttering), rng)
    lowest = np.clip(SMALLEST_MV / swing, GAIN[0], 1)
    return np.asarray(signal * lowest * (GAIN[1] / lowest) ** rng.random((n, 1)))


def artefact_alone(n: int, rng: np.random.Generator) -> FloatArray:
    """Artefact alone, from 0.03 to 1 mV, as on a patient in asystole or a loose electrode."""
    return np.asarray(_artefact(n, rng) * 10 ** rng.uniform(-1.5, 0, (n, 1)))


def _other_rate(segments: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Play each segment faster or slower. One that runs out goes on backwards."""
    grid, last = np.arange(SEGMENT_SAMPLES), SEGMENT_SAMPLES - 1
    speed = MAX_SPEED_RATIO ** rng.uniform(-1, 1, (len(segments), 1))
    places = speed * grid + rng.random(speed.shape) * (1 - speed) * last
    places = last - np.abs(last - np.abs(places))
    return np.array([np.interp(at, grid, row) for at, row in zip(places, segments, strict=True)])


def _other_lead(segments: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Turn the phase and tilt the spectrum, which changes the waves' shape but not their timing."""
    n = len(segments)
    # The ends must meet, or the transform would see a step between them.
    level = segments - np.linspace(segments[:, 0], segments[:, -1], SEGMENT_SAMPLES, axis=1)
    tilt = (np.clip(_FREQUENCIES_HZ, 1, 30) / 5) ** rng.uniform(-0.3, 0.3, (n, 1))
    return np.fft.irfft(np.fft.rfft(level) * tilt * np.exp(1j * rng.normal(0, 0.5, (n, 1))))


def _pacing_spikes(n: int, rng: np.random.Generator) -> FloatArray:
    """Regular spikes that capture nothing, each with the tail of the electrode's charge."""
    period_s = 60 / rng.uniform(50, 100, (n, 1))
    since_s = (_TIMES_S + rng.random((n, 1)) * period_s) % period_s
    spike = np.exp(-since_s / rng.uniform(0.004, 0.015, (n, 1)))
    tail = rng.uniform(0, 0.6, (n, 1)) * np.exp(-since_s / rng.uniform(0.03, 0.15, (n, 1)))
    return np.asarray((spike - tail) * rng.uniform(1, 5, (n, 1)) * rng.choice([-1, 1], (n, 1)))


def _flutter_waves(n: int, rng: np.random.Generator) -> FloatArray:
    """Waves of 4 to 7 Hz, from steady to wandering, up to half the size of the QRS complexes."""
    drift = rng.uniform(0, 0.15, (n, 1)) * _slow_noise(n, rng)
    phase = 2 * np.pi * np.cumsum(rng.uniform(4, 7, (n, 1)) * np.exp(drift), axis=1) / FS
    waves = np.sin(phase) + rng.uniform(-0.4, 0.4, (n, 1)) * np.sin(2 * phase)
    return np.asarray(waves * rng.uniform(0.04, 0.25, (n, 1)))


def _artefact(n: int, rng: np.random.Generator) -> FloatArray:
    """Rows of unit variance that mix baseline wander, electrode motion and muscle noise."""
    f = _FREQUENCIES_HZ
    wander = _coloured(1 / (1 + (f / 0.3) ** 2), n, rng)
    bursts = np.exp(rng.random((n, 1)) * _slow_noise(n, rng))
    muscle = _coloured(f / (f + 8) / (1 + (f / 45) ** 3), n, rng) * bursts
    parts = np.stack([_standard(part) for part in (wander, _motion(n, rng), muscle)])
    shares = rng.dirichlet([0.6, 0.6, 0.4], n).T[:, :, None]
    return _standard((np.sqrt(shares) * parts).sum(axis=0))


def _motion(n: int, rng: np.random.Generator) -> FloatArray:
    """Jolts at random times, each followed by the electrode's slow recovery."""
    most, f = 64, _FREQUENCIES_HZ
    heights = rng.standard_normal((n, most)) * (np.arange(most) < rng.integers(4, most, (n, 1)))
    jolts = np.zeros((n, SEGMENT_SAMPLES))
    np.put_along_axis(jolts, rng.integers(SEGMENT_SAMPLES, size=(n, most)), heights, axis=1)
    recovery_hz, rise_hz = rng.uniform(0.5, 3, (n, 1)), rng.uniform(3, 20, (n, 1))
    return np.fft.irfft(np.fft.rfft(jolts) / ((1 + 1j * f / recovery_hz) * (1 + 1j * f / rise_hz)))


def _slow_noise(n: int, rng: np.random.Generator) -> FloatArray:
    return _standard(_coloured(np.exp(-((_FREQUENCIES_HZ / 0.5) ** 2)), n, rng))


def _coloured(gain: FloatArray, n: int, rng: np.random.Generator) -> FloatArray:
    passed = gain[: np.flatnonzero(gain > 1e-3)[-1] + 1]
    spectra = rng.standard_normal((n, 2 * len(passed))).view(np.complex128) * passed
    return np.fft.irfft(spectra, SEGMENT_SAMPLES)


def _standard(rows: FloatArray) -> FloatArray:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / centred.std(axis=1, keepdims=True))


def embedded_copies(
    segments: FloatArray, labels: BoolArray, rng: np.random.Generator
) -> Iterator[tuple[FloatArray, BoolArray, float]]:
    """Yield the segments, altered copies and some noise, each with labels and a weight."""
    yield segments, labels, 2.0
    yield _stretched(segments, labels, rng), labels, 1.0
    yield segments + segments.std(axis=1, keepdims=True) * _noise(segments.shape, rng), labels, 1.0
    yield _paced(segments, rng), labels, 0.5
    loose_leads = _noise((len(segments) // SEGMENTS_PER_NOISE + 1, segments.shape[1]), rng)
    yield loose_leads, np.zeros(len(loose_leads), dtype=np.bool_), 1.0


def _stretched(segments: FloatArray, labels: BoolArray, rng: np.random.Generator) -> FloatArray:
    """Another rate and another gain."""
    length = segments.shape[1]
    speeds = [rng.uniform(*(SHOCKABLE_SPEEDS if shock else OTHER_SPEEDS)) for shock in labels]
    steps = np.arange(2 * length)
    rows = [
        np.interp(steps[:length] * speed, steps, np.concatenate((row, row[::-1])))
        for row, speed in zip(segments, speeds, strict=True)
    ]
    gains = np.exp(rng.uniform(*LOG_GAINS, (len(segments), 1)))
    return np.asarray(gains * rows)


def _noise(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """Muscle noise and baseline wander, at most about 1 in size."""
    from scipy.signal import butter, lfilter, sosfilt

    muscle = lfilter([1.0], [1.0, -0.6], rng.standard_normal(shape))
    wander = sosfilt(butter(2, 0.7, fs=FS, output="sos"), rng.standard_normal(shape))
    muscle_size, wander_size = rng.uniform(size=(2, shape[0], 1))
    return np.asarray(0.3 * muscle_size * muscle + wander_size * wander / wander.std())


def _paced(segments: FloatArray, rng: np.random.Generator) -> FloatArray:
    """The spikes of a pacemaker, which goes on firing whatever the ventricles do."""
    each = (len(segments), 1)
    interval = rng.integers(*PACING_INTERVALS, each)
    phase = (np.arange(segments.shape[1]) + rng.integers(interval)) % interval - 20
    widths = phase / rng.uniform(1.5, 5, each)
    spike = np.exp(-(widths**2) / 2) - rng.uniform(size=each) * np.exp(-((widths - 3) ** 2) / 8)
    height = segments.std(axis=1, keepdims=True) * rng.uniform(2, 5, each)
    return np.asarray(segments + height * spike)
