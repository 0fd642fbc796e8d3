"""Complexity features, and entropies in nats. Each takes 8 s at 250 Hz that are not flat."""

from statistics import NormalDist

import numpy as np

from cardiofeat._native import kernel
from cardiofeat._numeric import lempel_ziv_phrases, sample_entropy
from cardiofeat.core import BoolArray, FloatArray

from .._segments import SEGMENT_S
from ._spectral import power_spectrum

# The phase-space features look at every fifth sample, on a square grid of this many boxes a side.
_DECIMATION = 5
_GRID = 40
_HALF_SECOND = 25

TOLERANCE_SD = 0.2
_CLASSES = 6
_CLASS_EDGES_SD = np.array([NormalDist().inv_cdf(k / _CLASSES) for k in range(1, _CLASSES)])
_HAAR_LEVELS = 4


def complexity_features(x: FloatArray) -> dict[str, float]:
    """The seven complexity features."""
    from scipy.signal import hilbert

    coarse = x[::_DECIMATION]
    boxes = _on_grid(coarse)
    centred = x - x.mean()
    bits = binary_string(centred)
    ones = np.count_nonzero(bits)
    return {
        "psr": _share_visited(boxes[:-_HALF_SECOND], boxes[_HALF_SECOND:]),
        "hilbert": _share_visited(boxes, _on_grid(np.imag(hilbert(coarse)))),
        "cm": float(lempel_ziv_phrases(bits) * np.log2(len(x)) / len(x)),
        "covariance": float(bits.var(ddof=1)),
        "area": float(max(ones, len(x) - ones)),
        "frequency": float(np.count_nonzero(bits[1:] & ~bits[:-1]) / SEGMENT_S),
        "kurtosis": float(np.mean((centred**2 / centred.var(ddof=1)) ** 2) - 3),
    }


def _on_grid(values: FloatArray) -> FloatArray:
    return np.asarray(np.floor((_GRID - 1) * ((values - values.min()) / np.ptp(values))))


def _share_visited(columns: FloatArray, rows: FloatArray) -> float:
    boxes = columns * _GRID + rows
    return np.nan if np.isnan(boxes).any() else len(np.unique(boxes)) / _GRID**2


def binary_string(centred: FloatArray) -> BoolArray:
    """Threshold at zero, or clear of the baseline if much of the signal lies on it."""
    high, low = centred.max(), centred.min()
    just_above = np.count_nonzero((centred > 0) & (centred < 0.1 * high))
    just_below = np.count_nonzero((centred < 0) & (centred > 0.1 * low))
    if just_above + just_below < 0.4 * len(centred):
        return centred >= 0
    return np.asarray(centred >= 0.2 * (high if just_above < just_below else low))


def entropy_features(x: FloatArray) -> dict[str, float]:
    """The five entropies, and the energy that the study lists with them."""
    standard = (x - x.mean()) / x.std(ddof=1)
    power = power_spectrum(x)
    return {
        "dispersion_entropy": dispersion_entropy(standard),
        "sample_entropy": sample_entropy(standard, TOLERANCE_SD),
        "energy": float(power.mean()),
        "renyi_entropy": float(-np.log(np.sum((power / power.sum()) ** 2))),
        "fuzzy_entropy": fuzzy_entropy(standard),
        "wavelet_entropy": wavelet_entropy(x),
    }


def dispersion_entropy(standard: FloatArray) -> float:
    """Entropy of successive pairs of amplitude classes, six that noise would fill evenly."""
    classes = np.searchsorted(_CLASS_EDGES_SD, standard, side="right")
    return _shannon(np.bincount(classes[:-1] * _CLASSES + classes[1:]).astype(np.float64))


def wavelet_entropy(x: FloatArray) -> float:
    """Entropy of the mean power in four Haar detail bands and what remains."""
    powers, smooth = [], x
    for _ in range(_HAAR_LEVELS):
        even, odd = smooth[::2], smooth[1::2]
        powers.append(np.mean((even - odd) ** 2) / 2)
        smooth = (even + odd) / np.sqrt(2)
    return _shannon(np.array([*powers, np.mean(smooth**2)]))


def _shannon(weights: FloatArray) -> float:
    shares = weights[weights > 0] / weights.sum()
    return float(-shares @ np.log(shares))


def fuzzy_entropy(standard: FloatArray) -> float:
    """Sample entropy of shapes rather than levels, with a Gaussian in place of the threshold."""
    x = standard / TOLERANCE_SD
    triples = np.stack((x[:-2], x[1:-1], x[2:]))
    # Less its mean, a pair of samples is plus and minus half its step.
    half_steps = (triples[1] - triples[0]) / 2
    return float(
        np.log(_similarity_of_two(half_steps) / _similarity_of_three(triples - triples.mean(0)))
    )


@kernel
def _similarity_of_two(values: FloatArray) -> float:
    """Sum exp(-(a - b)²) over all pairs, in linear time.

    That Gaussian is the integral of the product of two narrower ones, centred on a and on b. So
    the sum over all pairs is the integral of one squared density, which a coarse grid gets to 1e-9.
    """
    step, reach = 1 / 3, 11
    lowest = values.min()
    density = np.zeros(int((values.max() - lowest) / step) + 2 * reach + 2)
    for value in values:
        place = (value - lowest) / step + reach
        for node in range(int(place) - reach + 1, int(place) + reach + 1):
            density[node] += np.exp(-2 * ((node - place) * step) ** 2)
    with_self_pairs = (density**2).sum() * step * 2 / np.sqrt(np.pi)
    return float((with_self_pairs - len(values)) / 2)


@kernel(reorder=True)
def _similarity_of_three(shapes: FloatArray) -> float:
    total = 0.0
    for i in range(shapes.shape[1]):
        a, b, c = shapes[0, i], shapes[1, i], shapes[2, i]
        for j in range(i):
            distance = max(
                (shapes[0, j] - a) ** 2, (shapes[1, j] - b) ** 2, (shapes[2, j] - c) ** 2
            )
            total += _decay(distance)
    return total


@kernel(inline=True)
def _decay(x: float) -> float:
    """exp(-x) to within 1e-10, in arithmetic that vectorises, as the library's exp does not."""
    y = min(x, 32.0) / -64
    root = 1 + y * (1 + y * (1 / 2 + y * (1 / 6 + y * (1 / 24 + y * (1 / 120 + y / 720)))))
    for _ in range(6):
        root *= root
    return root
