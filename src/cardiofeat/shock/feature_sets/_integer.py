"""The features of the embedded advisor: causal filters and whole numbers only.

`export/templates/embedded_features.c` does the same arithmetic, function for function, with a
macro for each integer constant. Trained models depend on every rounding here, so a change needs a
new kind of advisor. Division rounds towards zero, as in C, which also makes every feature the same
for either polarity.
"""

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, IntArray

FS = 250
# Ratios are in thousandths.
UNIT = 1000
# Two first-order high-pass filters near 1 Hz, with eight bits of fraction.
BASELINE_SAMPLES = 40
BASELINE_SCALE = 256
LIMIT_MICROVOLTS = 16_000
# Means over these many samples cancel 50 Hz and most of 60 Hz.
SMOOTHING_SAMPLES = (5, 4)
BAND_SCALE = 16
# Rhythm is read at 50 Hz. Lags of 7 to 20 steps are 430 to 150 a minute, and 100 steps are 30.
STEP = 5
FASTEST_LAG, FAST_LAG, SLOWEST_LAG, TROUGH_LAG = 7, 20, 100, 10
TYPICAL_MICROVOLTS = 200
TYPICAL_SLOPE_MICROVOLTS = 20
# A sine of 12 Hz changes by this share of its size from one sample to the next.
STEEPEST_PERCENT = 30

NAMES = (
    "amplitude",
    "slope",
    "roughness",
    "fullness",
    "least_rest",
    "mean_rest",
    "low_slope",
    "band_high",
    "band_low",
    "leak",
    *(
        f"{signal}_{measure}"
        for signal in ("level", "slope", "band")
        for measure in ("fast", "slow", "trough", "swing", "lead", "lag")
    ),
)


def filtered(microvolts: IntArray) -> IntArray:
    """Rows of µV without their baseline and mains hum. Each row starts from rest."""
    signal = np.clip(_high_pass(microvolts), -LIMIT_MICROVOLTS, LIMIT_MICROVOLTS)
    for width in SMOOTHING_SAMPLES:
        total = np.cumsum(signal, axis=1)
        signal = _divide(total - _delayed(total, width), width)
    return signal


def is_too_fast(signal: IntArray) -> BoolArray:
    """Which filtered rows swing faster than fibrillation can, as under muscle noise or a tone."""
    slope_sum = np.abs(signal - _delayed(signal, 1)).sum(axis=1)
    return np.asarray(slope_sum > np.abs(signal).sum(axis=1) // 100 * STEEPEST_PERCENT)


def features(microvolts: IntArray) -> IntArray:
    """A row of `NAMES` for each row of 8 s at 250 Hz."""
    signal = filtered(microvolts)
    size = np.abs(signal)
    slope = np.abs(signal - _delayed(signal, 1))
    band = np.abs(_band_pass(signal))
    size_sum, slope_sum = size.sum(axis=1), slope.sum(axis=1)
    jitter_sum = np.abs(np.diff(microvolts, 2, axis=1)).sum(axis=1)
    length = signal.shape[1]
    level = signal[:, ::STEP]
    return np.column_stack(
        (
            _share(size_sum, size_sum + TYPICAL_MICROVOLTS * length),
            _share(slope_sum, slope_sum + TYPICAL_SLOPE_MICROVOLTS * length),
            _share(jitter_sum, jitter_sum + slope_sum),
            *_rest_features(size, slope),
            _share((10 * length * slope < 3 * slope_sum[:, None]).sum(axis=1), length),
            *_band_features(band),
            _leak(signal, size_sum, slope_sum),
            *_rhythm_features(level),
            *_rhythm_features(level - _delayed(level, 1)),
            *_rhythm_features(band.reshape(len(band), -1, STEP).sum(axis=2)),
        )
    )


def _rest_features(size: IntArray, slope: IntArray) -> list[IntArray]:
    """Organised rhythms rest between their beats. Measured in blocks of 2 s."""
    block = 2 * FS
    sizes, slopes = size.reshape(len(size), -1, block), slope.reshape(len(slope), -1, block)
    fullness = _share(sizes.sum(axis=2), block * sizes.max(axis=2))
    rest = (40 * slopes < 3 * slopes.max(axis=2, keepdims=True)).sum(axis=2)
    return [
        fullness.sum(axis=1) // sizes.shape[1],
        _share(rest.min(axis=1), block),
        _share(rest.sum(axis=1), size.shape[1]),
    ]


def _band_features(band: IntArray) -> list[IntArray]:
    """How evenly the band of the QRS complex is spread over each second."""
    seconds = band.reshape(len(band), -1, FS)
    high = FS * seconds >= seconds.sum(axis=2, keepdims=True)
    low = 5 * seconds < seconds.max(axis=2, keepdims=True)
    return [_share(chosen.sum(axis=(1, 2)), band.shape[1]) for chosen in (high, low)]


def _leak(signal: IntArray, size_sum: IntArray, slope_sum: IntArray) -> IntArray:
    """What is left after adding the signal to itself half a period later: little for a sine."""
    half_periods = np.clip((22 * size_sum + 3 * slope_sum) // (7 * slope_sum + 1), 1, FS)
    pairs = [(row[lag:], row[:-lag]) for row, lag in zip(signal, half_periods, strict=True)]
    left = np.array([np.abs(now + before).sum() for now, before in pairs])
    whole = np.array([np.abs(now).sum() + np.abs(before).sum() for now, before in pairs])
    return _share(left, whole)


def _rhythm_features(series: IntArray) -> list[IntArray]:
    """Whether a series repeats itself at a shockable rate or a slower one."""
    centred = _centred(series)
    # Clipping at the mean size keeps a pacing spike or an artefact from ruling the result.
    limit = np.abs(centred).sum(axis=1, keepdims=True) // series.shape[1] + 1
    clipped = _centred(_divide(UNIT * np.clip(centred, -limit, limit), limit))
    products = _lagged_products(clipped)
    correlation = _divide(products, products[:, :1] // UNIT + 1)
    fast = correlation[:, FASTEST_LAG : FAST_LAG + 1].max(axis=1)
    slow = correlation[:, FAST_LAG + 1 :].max(axis=1)
    trough = correlation[:, : TROUGH_LAG + 1].min(axis=1)
    lag = FASTEST_LAG + correlation[:, FASTEST_LAG:].argmax(axis=1)
    return [fast, slow, trough, fast - trough, fast - slow, UNIT * FASTEST_LAG // lag]


def _centred(series: IntArray) -> IntArray:
    return series - _divide(series.sum(axis=1, keepdims=True), series.shape[1])


def _delayed(series: IntArray, steps: int) -> IntArray:
    return np.pad(series[:, :-steps], ((0, 0), (steps, 0)))


def _share(part: IntArray, whole: IntArray | int) -> IntArray:
    return UNIT * part // np.maximum(whole, 1)


def _divide(dividend: IntArray, divisor: IntArray | int) -> IntArray:
    return np.asarray(np.sign(dividend) * (np.abs(dividend) // divisor))


@kernel(inline=True)
def _towards_zero(dividend: int, divisor: int) -> int:
    return dividend // divisor if dividend >= 0 else -(-dividend // divisor)


@kernel
def _high_pass(microvolts: IntArray) -> IntArray:
    result = np.empty_like(microvolts)
    for row in range(len(microvolts)):
        first, second = 0, 0
        for i in range(microvolts.shape[1]):
            value = (microvolts[row, i] - microvolts[row, 0]) * BASELINE_SCALE
            first += _towards_zero(value - first, BASELINE_SAMPLES)
            second += _towards_zero(value - first - second, BASELINE_SAMPLES)
            result[row, i] = _towards_zero(value - first - second, BASELINE_SCALE)
    return result


@kernel
def _band_pass(signal: IntArray) -> IntArray:
    """The band near 14.6 Hz of Jekova and Krasteva (2004)."""
    result = np.empty_like(signal)
    for row in range(len(signal)):
        last, before_last = 0, 0
        for i in range(signal.shape[1]):
            rise = signal[row, i] - (signal[row, i - 2] if i >= 2 else 0)
            value = _towards_zero(14 * last - 7 * before_last + BAND_SCALE * rise, 8)
            result[row, i] = value
            last, before_last = value, last
    return result


@kernel
def _lagged_products(series: IntArray) -> IntArray:
    result = np.empty((len(series), SLOWEST_LAG + 1), dtype=np.int64)
    for row in range(len(series)):
        for lag in range(SLOWEST_LAG + 1):
            total = 0
            for i in range(series.shape[1] - lag):
                total += series[row, i] * series[row, i + lag]
            result[row, lag] = total
    return result
