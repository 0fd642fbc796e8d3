"""Signal quality: the segments that show no rhythm, and get no shock whatever the model."""

import numpy as np

from cardiofeat.core import BoolArray, FloatArray, IntArray, LabelArray

from .._segments import FS, SEGMENT_S, held, mostly_missing
from ..feature_sets._rhythm import RATE, WIDE_HZ, bands

# The reasons given with advice. A method gives one of the last four instead of a probability.
SHOCKABLE = "shockable rhythm"
NOT_SHOCKABLE = "non-shockable rhythm"
ASYSTOLE = "asystole"
LOW_AMPLITUDE = "low amplitude"
LEAD_OFF = "flat or detached lead"
MISSING = "missing samples"
# What a method says of a segment that its model is to judge.
READABLE = ""

MAX_MICROVOLTS = 32_767
FLAT_MICROVOLTS = 20
ASYSTOLE_MICROVOLTS = 150
ASYSTOLE_MV = 0.15
# Fibrillation under this size is called fine, and is not among the shockable rhythms.
COARSE_MV = 0.2
FIBRILLATION_HZ = (1.0, 12.0)
# The root mean square of hum, from which a lead with nothing else on it counts as detached.
HUM_MV = 0.1
DRIFT_BANDS_HZ = np.array([1, 2, 3, 4, 5.5, 7, 9, 12, 16, 21, 27, 35])
# Gaussian noise with a power-law spectrum nearly always stays under both of these.
DRIFT_MISFIT = 32.0
DRIFT_KURTOSIS = 3.6


def to_microvolts(segments: FloatArray) -> IntArray:
    """Round mV to the µV that 16 bits hold. A missing sample repeats the one before it."""
    return np.clip(np.rint(held(segments) * 1000), -MAX_MICROVOLTS, MAX_MICROVOLTS).astype(np.int64)


def simple_quality_check(segments: FloatArray, fs: int) -> LabelArray:
    """Find segments with no rhythm, from the peak-to-peak amplitude of each second, as C does."""
    microvolts = to_microvolts(segments)
    seconds = microvolts[:, : microvolts.shape[1] // fs * fs].reshape(len(segments), -1, fs)
    amplitudes = np.ptp(seconds, axis=2)
    return np.select(
        [
            mostly_missing(segments),
            2 * (amplitudes < FLAT_MICROVOLTS).sum(axis=1) > amplitudes.shape[1],
            amplitudes.max(axis=1) < ASYSTOLE_MICROVOLTS,
        ],
        [MISSING, LEAD_OFF, ASYSTOLE],
        READABLE,
    )


def quality_check(segments: FloatArray) -> LabelArray:
    """The reason why each row of 8 s at 250 Hz cannot be judged, or `READABLE`."""
    filled = held(segments)
    # Those rules count in 16 bits, which an electrode's offset could overflow.
    simple = simple_quality_check(segments - filled.mean(axis=1, keepdims=True), int(FS))
    amplitude, wave_amplitude = map(_peak_to_peak, bands(filled, [WIDE_HZ, FIBRILLATION_HZ]))
    hum, hiss = _interference(filled)
    detached = np.where(amplitude < COARSE_MV, hum, hiss) | _is_saturated(filled)
    flat, fine = amplitude < ASYSTOLE_MV, wave_amplitude < COARSE_MV
    return np.select(
        [simple != READABLE, detached, flat, fine, _drifts(filled)],
        [simple, LEAD_OFF, ASYSTOLE, LOW_AMPLITUDE, LEAD_OFF],
        READABLE,
    )


def _peak_to_peak(signals: FloatArray) -> FloatArray:
    blocks = np.lib.stride_tricks.sliding_window_view(signals, 2 * RATE, axis=1)[:, ::RATE]
    return np.asarray(np.median(np.ptp(blocks, axis=2), axis=1))


def _interference(segments: FloatArray) -> tuple[BoolArray, BoolArray]:
    """Whether there is much above 35 Hz, and whether the spectrum is flat, as no heart's is."""
    from scipy.fft import rfft, rfftfreq

    taper = np.hanning(segments.shape[1])
    f = rfftfreq(len(taper), 1 / FS)
    power = np.abs(rfft((segments - segments.mean(axis=1, keepdims=True)) * taper)) ** 2
    above_rms = np.sqrt(2 * power[:, f > 35].sum(axis=1) / (len(taper) * (taper @ taper)))
    floor = np.median(power[:, (f > 30) & (f < 45)], axis=1)
    return above_rms > HUM_MV, floor > 0.35 * power[:, (f > 1.5) & (f < 15)].mean(axis=1)


def _drifts(segments: FloatArray) -> BoolArray:
    """Whether the lead wanders at random, with neither complexes nor a favoured frequency.

    Having no baseline either, such a signal would pass for fibrillation with the models.
    """
    drifts = _power_law_misfit(segments) < DRIFT_MISFIT
    for lag in (1, 5):
        steps = segments[drifts, lag:] - segments[drifts, :-lag]
        squares = (steps - steps.mean(axis=1, keepdims=True)) ** 2
        drifts[drifts] = (squares**2).mean(axis=1) < DRIFT_KURTOSIS * squares.mean(axis=1) ** 2
    return drifts


def _power_law_misfit(segments: FloatArray) -> FloatArray:
    """Chi-squared of the bands' log power about a straight line in log frequency."""
    from scipy.fft import rfft
    from scipy.signal.windows import tukey

    # The steps have a flatter spectrum than the samples, so slow waves do not leak into it.
    steps = np.diff(segments, axis=1)
    steps = (steps - steps.mean(axis=1, keepdims=True)) * tukey(steps.shape[1], 0.1)
    edges = (DRIFT_BANDS_HZ * SEGMENT_S).astype(int)
    power = np.abs(rfft(steps, segments.shape[1])[:, : edges[-1]]) ** 2
    n_bins = np.diff(edges)
    levels = np.log(np.add.reduceat(power, edges[:-1], axis=1) / n_bins + 1e-30)
    log_frequency = np.log(edges[:-1] + n_bins / 2)
    misfit = np.polyfit(log_frequency, levels.T, 1, w=np.sqrt(n_bins), full=True)[1]
    return np.asarray(misfit, dtype=np.float64)


def _is_saturated(segments: FloatArray) -> BoolArray:
    """Whether the amplifier spends nearly all its time at one end of its range or the other."""
    low, high = segments.min(axis=1, keepdims=True), segments.max(axis=1, keepdims=True)
    near_an_end = np.minimum(segments - low, high - segments) <= 0.005 * (high - low)
    return np.asarray(near_an_end.mean(axis=1) > 0.85)
