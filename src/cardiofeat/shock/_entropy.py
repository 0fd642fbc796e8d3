"""Entropies of a segment, in nats. Each takes 8 s at 250 Hz that are not flat."""

from statistics import NormalDist

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray

from ._spectral import power_spectrum

TOLERANCE_SD = 0.2
_CLASSES = 6
_CLASS_EDGES_SD = np.array([NormalDist().inv_cdf(k / _CLASSES) for k in range(1, _CLASSES)])
_HAAR_LEVELS = 4


def entropy_features(x: FloatArray) -> dict[str, float]:
    """The five entropies, and the energy that the study lists with them."""
    standard = (x - x.mean()) / x.std(ddof=1)
    power = power_spectrum(x)
    return {
        "dispersion_entropy": dispersion_entropy(standard),
        "sample_entropy": sample_entropy(standard),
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


def sample_entropy(standard: FloatArray) -> float:
    """How seldom two stretches that are alike for two samples stay so for a third."""
    triples = _triples(standard)
    in_order = np.ascontiguousarray(triples[:, np.argsort(triples[0])])
    of_two, of_three = _count_matches(in_order)
    return float(np.log(of_two / of_three)) if of_three else np.nan


def fuzzy_entropy(standard: FloatArray) -> float:
    """Sample entropy of shapes rather than levels, with a Gaussian in place of the threshold."""
    triples = _triples(standard / TOLERANCE_SD)
    # Less its mean, a pair of samples is plus and minus half its step.
    half_steps = (triples[1] - triples[0]) / 2
    return float(
        np.log(_likeness_of_two(half_steps) / _likeness_of_three(triples - triples.mean(0)))
    )


def _triples(x: FloatArray) -> FloatArray:
    return np.stack((x[:-2], x[1:-1], x[2:]))


@kernel
def _count_matches(triples: FloatArray) -> tuple[int, int]:
    """The triples are sorted by their first sample, so those that match in it are neighbours."""
    first, second, third = triples[0], triples[1], triples[2]
    of_two = of_three = end = 0
    for i in range(len(first)):
        while end < len(first) and first[end] - first[i] <= TOLERANCE_SD:
            end += 1
        seconds, thirds = second[i + 1 : end], third[i + 1 : end]
        for j in range(len(seconds)):
            alike = abs(seconds[j] - second[i]) <= TOLERANCE_SD
            of_two += alike
            of_three += alike & (abs(thirds[j] - third[i]) <= TOLERANCE_SD)
    return of_two, of_three


@kernel
def _likeness_of_two(values: FloatArray) -> float:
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
def _likeness_of_three(shapes: FloatArray) -> float:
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
