"""What the default advisor measures: rate, regularity, shape and size, in several bands.

Nothing here depends on the lead's polarity, or on anything above 40 Hz. Ratios that span orders of
magnitude are logarithms, because a neural network reads them.
"""

from collections.abc import Sequence

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, IntArray

from .._segments import SEGMENT_S, held

# Saved models name the set that they were trained on, so a change here needs a new name.
FEATURE_SET = "rhythm-1"
N_FEATURES = 197

RATE = 125
N_SAMPLES = 1000
# Whole rhythm; fibrillation waves, clear of motion and muscle; QRS complexes; their sharp edges.
WIDE_HZ = (1.0, 25.0)
BANDS_HZ = (WIDE_HZ, (2.5, 10.0), (6.5, 25.0), (13.0, 30.0))
SPECTRUM_EDGES_HZ = (0.5, 1.5, 2.0, 2.5, 3.0, 4.0, 5.5, 7.5, 10.0, 14.0, 20.0, 30.0)
# Keeps ratios finite where a stretch is flat. It is far under one step of any converter.
_TINY = 1e-12
# The rest are in samples of 8 ms. The bands of lags start at 625, 300, 200, 150, 120, 80 and 50 a
# minute.
_LAG_EDGES = (12, 25, 37, 50, 63, 94, 150)
_LONGEST_LAG = 250
_ENVELOPE_WIDTH = 13
_REFRACTORY = 20
_HALF_BEAT = 25
_MAX_SHIFT = 6
_BESIDE_QRS = 12


def bands(segments: FloatArray, edges_hz: Sequence[tuple[float, float]]) -> list[FloatArray]:
    """Rows of 8 s filtered to each band with no delay, at 125 Hz."""
    from scipy.fft import dct, idct

    filled = held(segments)
    ramp = np.linspace(-1, 1, filled.shape[1])
    filled -= filled.mean(axis=1, keepdims=True)
    filled -= (filled * ramp).sum(axis=1, keepdims=True) / (ramp @ ramp) * ramp
    spectra = dct(filled, norm="forward")[:, :N_SAMPLES]
    f = np.arange(N_SAMPLES) / (2 * SEGMENT_S)
    gains = (f**4 / (f**4 + low**4) / (1 + (f / high) ** 8) for low, high in edges_hz)
    return [idct(spectra * gain, norm="forward") for gain in gains]


def rhythm_features(segments: FloatArray) -> FloatArray:
    """A row of features for each row of 8 s of raw mV."""
    from scipy.ndimage import uniform_filter1d

    wide, waves, qrs, edges = bands(segments, BANDS_HZ)
    slope = np.gradient(wide, axis=1)
    columns = [_spectrum(wide)]
    for signal in (wide, waves, qrs, edges, slope):
        columns.append(_peakedness(signal))
    for signal in (wide, waves, qrs):
        columns += [_cycles(signal), _periodicity(_autocorrelation(signal))]
    for signal in (slope, edges):
        envelope = np.sqrt(np.abs(uniform_filter1d(signal**2, _ENVELOPE_WIDTH)))
        columns += [_periodicity(_autocorrelation(envelope)), _beats(envelope, wide)]
    return np.hstack(columns)


def _spectrum(signal: FloatArray) -> FloatArray:
    """Where the power lies, and how closely it gathers around its peak."""
    from scipy.fft import rfft
    from scipy.signal.windows import tukey

    f = np.fft.rfftfreq(2 * N_SAMPLES, 1 / RATE)
    kept = f <= SPECTRUM_EDGES_HZ[-1]
    power = np.abs(rfft(signal * tukey(N_SAMPLES, 0.25), 2 * N_SAMPLES)[:, kept]) ** 2 + _TINY
    f, share = f[kept], power / power.sum(axis=1, keepdims=True)
    in_bands = np.add.reduceat(share, np.searchsorted(f, SPECTRUM_EDGES_HZ[:-1]), axis=1)
    # A soft peak: it moves smoothly where two peaks are about as high.
    sharpened = share**3 / (share**3).sum(axis=1, keepdims=True)
    log_f = np.log(f + 0.1)
    centre, peak = (share * log_f).sum(axis=1), (sharpened * log_f).sum(axis=1)
    return np.column_stack(
        (
            np.log(in_bands + 1e-3),
            centre,
            peak,
            (sharpened * (f > 2.5)).sum(axis=1),
            np.sqrt((share * (log_f - centre[:, None]) ** 2).sum(axis=1)),
            (share * (np.abs(log_f - peak[:, None]) < 0.3)).sum(axis=1),
            -(share * np.log(share)).sum(axis=1),
        )
    )


@kernel(reorder=True)
def _peakedness(signals: FloatArray) -> FloatArray:
    """Whether a signal rests between spikes or never rests, in 2 s blocks a second apart.

    Six measures of a block, each as its mean and how far the blocks fall below and rise above that:
    mean size over RMS, kurtosis, skew, the shares of large and of quiet samples, and the RMS.
    """
    n_blocks = N_SAMPLES // RATE - 1
    table = np.empty((len(signals), 6, 3))
    measures = np.empty((6, n_blocks))
    for row in range(len(signals)):
        for block in range(n_blocks):
            x = signals[row, block * RATE : (block + 2) * RATE]
            top = first = second = fourth = _TINY
            third = 0.0
            for i in range(len(x)):
                top = max(top, abs(x[i]))
            for i in range(len(x)):
                v = x[i] / top
                first, second = first + abs(v), second + v * v
                third, fourth = third + v * v * v, fourth + v * v * v * v
            large = quiet = 0
            rms = np.sqrt(second / len(x))
            for i in range(len(x)):
                large += abs(x[i]) > 0.2 * top
                quiet += abs(x[i]) < 0.25 * rms * top
            measures[0, block] = first / len(x) / rms
            measures[1, block] = np.log(fourth / len(x) / rms**4)
            measures[2, block] = np.log1p(abs(third) / len(x) / rms**3)
            measures[3, block] = large / len(x)
            measures[4, block] = quiet / len(x)
            measures[5, block] = np.log(rms * top + 1e-3)
        for k in range(6):
            low, high, total = np.inf, -np.inf, 0.0
            for value in measures[k]:
                low, high, total = min(low, value), max(high, value), total + value
            mean = total / n_blocks
            table[row, k, 0], table[row, k, 1], table[row, k, 2] = mean, mean - low, high - mean
    return table.reshape(len(signals), 18)


def _autocorrelation(signals: FloatArray) -> FloatArray:
    from scipy.fft import irfft, rfft

    spectra = rfft(signals - signals.mean(axis=1, keepdims=True), N_SAMPLES + _LONGEST_LAG)
    products = irfft(spectra.real**2 + spectra.imag**2)[:, :_LONGEST_LAG]
    products /= N_SAMPLES - np.arange(_LONGEST_LAG)
    return np.asarray(products / (products[:, :1] + _TINY))


def _periodicity(correlation: FloatArray) -> FloatArray:
    """How well a signal repeats at the lags of fibrillation, tachycardia and slower beats."""
    since_lowest = correlation - np.minimum.accumulate(correlation, axis=1)
    peaks = np.maximum.reduceat(np.minimum(correlation, since_lowest), _LAG_EDGES, axis=1)
    # The first lag that does nearly as well as the best is the period; later ones are multiples.
    first_lag = np.argmax(since_lowest >= 0.8 * since_lowest.max(axis=1, keepdims=True), axis=1)
    return np.column_stack(
        (peaks, peaks.max(axis=1), correlation.min(axis=1), np.log(first_lag + 1))
    )


@kernel
def _cycles(signals: FloatArray) -> FloatArray:
    """Rate and regularity of the swings from one side of the baseline to the other."""
    table = np.empty((len(signals), 8))
    turns = np.empty(N_SAMPLES, dtype=np.int64)
    for row in range(len(signals)):
        x = signals[row]
        size = _nearby_maximum(x)
        for column, share in ((0, 0.25), (4, 0.7)):
            # A turn is an extreme that the signal then leaves by a share of its size.
            n_turns, lowest, highest, direction = 0, 0, 0, 0
            for i in range(N_SAMPLES):
                lowest = i if x[i] < x[lowest] else lowest
                highest = i if x[i] > x[highest] else highest
                if direction <= 0 and x[i] - x[lowest] > share * size[i]:
                    turns[n_turns], highest, direction = lowest, i, 1
                    n_turns += 1
                elif direction >= 0 and x[highest] - x[i] > share * size[i]:
                    turns[n_turns], lowest, direction = highest, i, -1
                    n_turns += 1
            _describe_spacing(turns[:n_turns], 2, table[row, column : column + 4])
    return table


@kernel
def _nearby_maximum(x: FloatArray) -> FloatArray:
    """The largest magnitude within about a second of each sample."""
    step = RATE // 5
    tops = np.zeros(len(x) // step)
    for i in range(len(x)):
        tops[i // step] = max(tops[i // step], abs(x[i]))
    nearby = np.empty(len(x))
    for block in range(len(tops)):
        top = _TINY
        for other in range(max(0, block - 4), min(len(tops), block + 5)):
            top = max(top, tops[other])
        for i in range(block * step, (block + 1) * step):
            nearby[i] = top
    return nearby


@kernel
def _describe_spacing(events: IntArray, per_cycle: int, out: FloatArray) -> None:
    """Write the rate of events, the spread and jitter of their cycles, and the longest pause."""
    n_cycles = len(events) - per_cycle
    total = squares = jitter = previous = 0.0
    longest = N_SAMPLES if n_cycles < 1 else max(events[0], N_SAMPLES - events[-1])
    for i in range(n_cycles):
        length = events[i + per_cycle] - events[i]
        value = np.log(length)
        total, squares = total + value, squares + value * value
        jitter += abs(value - previous) if i else 0.0
        previous, longest = value, max(longest, length)
    count = max(n_cycles, 1)
    out[0] = np.log(len(events) / per_cycle + 1)
    out[1] = np.log(np.sqrt(max(squares / count - (total / count) ** 2, 0.0)) + 0.03)
    out[2] = np.log(jitter / count + 0.03)
    out[3] = np.log(longest)


@kernel
def _beats(envelopes: FloatArray, signals: FloatArray) -> FloatArray:
    """Take the peaks of an envelope for beats, and describe their spacing and each pair of them.

    Of a pair: the correlation, the dip between them, the width of the second, and the size ratio.
    """
    table = np.zeros((len(signals), 8))
    for row in range(len(signals)):
        envelope, count = envelopes[row], 0
        peaks = _envelope_peaks(envelope)
        _describe_spacing(peaks, 1, table[row, :4])
        for k in range(1, len(peaks)):
            before, peak = peaks[k - 1], peaks[k]
            if before < _HALF_BEAT or peak + _HALF_BEAT + _MAX_SHIFT > N_SAMPLES:
                continue
            height = trough = envelope[peak]
            for i in range(before, peak):
                trough = min(trough, envelope[i])
            table[row, 4] += np.log(1.01 - _correlation(signals[row], before, peak))
            table[row, 5] += np.log(trough / height + 0.01)
            table[row, 6] += (envelope[peak - _BESIDE_QRS] + envelope[peak + _BESIDE_QRS]) / height
            table[row, 7] += abs(np.log(envelope[before] / height))
            count += 1
        for column in range(4, 8):
            table[row, column] /= max(count, 1)
    return table


@kernel
def _envelope_peaks(envelope: FloatArray) -> IntArray:
    """Maxima of nearly half the nearby size or more; of two that are too close, the higher."""
    size, peaks, n_peaks = _nearby_maximum(envelope), np.empty(N_SAMPLES, dtype=np.int64), 0
    for i in range(1, N_SAMPLES - 1):
        if envelope[i - 1] < envelope[i] >= envelope[i + 1] and envelope[i] > 0.45 * size[i]:
            if n_peaks == 0 or i - peaks[n_peaks - 1] >= _REFRACTORY:
                peaks[n_peaks] = i
                n_peaks += 1
            elif envelope[i] > envelope[peaks[n_peaks - 1]]:
                peaks[n_peaks - 1] = i
    return peaks[:n_peaks]


@kernel(reorder=True)
def _correlation(x: FloatArray, first: int, second: int) -> float:
    """The correlation of two beats, at the small shift that suits them best."""
    best, a = -1.0, x[first - _HALF_BEAT : first + _HALF_BEAT]
    for centre in range(second - _MAX_SHIFT, second + _MAX_SHIFT + 1):
        b = x[centre - _HALF_BEAT : centre + _HALF_BEAT]
        ab = aa = bb = _TINY
        for j in range(len(a)):
            ab, aa, bb = ab + a[j] * b[j], aa + a[j] * a[j], bb + b[j] * b[j]
        best = max(best, ab / np.sqrt(aa * bb))
    return best
