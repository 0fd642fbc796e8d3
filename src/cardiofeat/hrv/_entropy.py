"""How unpredictable the series is."""

import math

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray

from ._feature import Feature, Values, log, measures, ratio, shannon_bits
from ._geometric import MIN_HISTOGRAM_INTERVALS, histogram
from ._tachogram import Tachogram
from ._templates import MATCH_BLOCK, PAIR_BLOCK, Matches, in_blocks, matches, radius

_MIN_INTERVALS = 50
_IN_BLOCKS = "Over {:,} intervals, templates are compared within equal blocks of at most that."
# Keeps the product of two exponentials finite.
_LARGEST_EXPONENT = 350.0


@measures(
    Feature(
        "sample_entropy",
        "nat",
        "−ln of the chance that two templates which match for m = 2 intervals, within "
        "r = 0.2 · sdnn, also match for the next. NaN with no match. "
        + _IN_BLOCKS.format(MATCH_BLOCK),
        kubios="Uses all templates of each length, and divides each count by its own pairs.",
    ),
    Feature(
        "approximate_entropy",
        "nat",
        "Mean log share of the templates that match one of m intervals, itself included, less "
        f"the same for m + 1. {_IN_BLOCKS.format(MATCH_BLOCK)}",
    ),
    family="entropy",
    reference="Richman & Moorman 2000; Pincus 1991",
    min_intervals=_MIN_INTERVALS,
)
def _regularity(nn: Tachogram) -> Values:
    if nn.sd == 0 or not (found := matches(nn, 1)).extendable.any():
        return {}
    # For each template, how many of each length its block holds.
    shorts = np.bincount(found.group)[found.group]
    longs = np.bincount(found.group, found.extendable)[found.group]
    extendable = found.extendable > 0
    if nn.kubios:
        short_share = ratio(found.short.sum(), (shorts - 1).sum())
        sample = log(ratio(short_share, ratio(found.long.sum(), (longs - 1)[extendable].sum())))
    else:
        sample = log(ratio(found.short_extendable.sum(), found.long.sum()))
    short_logs = np.log((found.short + 1) / shorts)
    long_logs = np.log((found.long + 1) / longs)[extendable]
    return {"sample_entropy": sample, "approximate_entropy": short_logs.mean() - long_logs.mean()}


@measures(
    Feature("shannon_entropy", "bit", "Shannon entropy of the histogram with 7.8125 ms bins."),
    family="entropy",
    reference="Shannon 1948",
    min_intervals=MIN_HISTOGRAM_INTERVALS,
)
def _shannon(nn: Tachogram) -> Values:
    return {"shannon_entropy": shannon_bits(histogram(nn).astype(np.float64))}


@measures(
    Feature(
        "fuzzy_entropy",
        "nat",
        "As sample_entropy, but each template loses its own mean, and two at distance d match to "
        f"the degree exp(−d / r). {_IN_BLOCKS.format(PAIR_BLOCK)}",
    ),
    family="entropy",
    reference="Chen et al. 2007",
    min_intervals=_MIN_INTERVALS,
)
def _fuzzy(nn: Tachogram) -> Values:
    if nn.sd == 0:
        return {}
    blocks = in_blocks(nn.stretches(nn.centred / radius(nn), nn.settings.entropy_dimension + 1))
    short = sum(_similarity(block[:-1]) for block in blocks)
    return {"fuzzy_entropy": log(ratio(short, sum(map(_similarity, blocks))))}


def _similarity(templates: FloatArray) -> float:
    """Return the sum of exp(-distance) over all pairs of the templates less their means."""
    shapes = templates - templates.sum(axis=0) / len(templates)
    rising = np.exp(shapes.clip(-_LARGEST_EXPONENT, _LARGEST_EXPONENT))
    if len(rising) <= 2:
        # Two values about their mean mirror each other, so one gives the distance, and once they
        # are in order a running sum holds all the pairs.
        ordered = np.sort(rising[0])
        return float((np.cumsum(ordered[:-1]) / ordered[1:]).sum())
    return _sum_similarities(rising, 1 / rising)


@kernel(reorder=True)
def _sum_similarities(rising: FloatArray, falling: FloatArray) -> float:
    # exp(-|a - b|) is the lesser of exp(a)·exp(-b) and exp(b)·exp(-a), so no pair needs an exp.
    count = rising.shape[1]
    least = np.zeros(count)
    total = 0.0
    for i in range(count - 1):
        for j in range(count - i - 1):
            least[j] = 1.0
        for row in range(len(rising)):
            ups, downs = rising[row, i + 1 :], falling[row, i + 1 :]
            up, down = rising[row, i], falling[row, i]
            for j in range(len(ups)):
                one, other = ups[j] * down, downs[j] * up
                lesser = one if one < other else other
                least[j] = lesser if lesser < least[j] else least[j]
        for j in range(count - i - 1):
            total += least[j]
    return total


@measures(
    Feature(
        "multiscale_entropy",
        "nat",
        "Mean, over the scales 1 to 5, of the sample entropy of the series averaged in steps of "
        "that many beats, with r kept from scale 1. NaN if a scale has no match. "
        + _IN_BLOCKS.format(MATCH_BLOCK),
    ),
    Feature(
        "composite_multiscale_entropy",
        "nat",
        "As multiscale_entropy, but each scale averages the entropies of all offsets of its steps "
        "that have a match.",
    ),
    Feature(
        "refined_composite_multiscale_entropy",
        "nat",
        "As multiscale_entropy, but each scale pools the matches of all its offsets.",
    ),
    family="entropy",
    reference="Costa, Goldberger & Peng 2002; Wu et al. 2013, 2014",
    min_intervals=2 * _MIN_INTERVALS,
)
def _multiscale(nn: Tachogram) -> Values:
    scales = range(1, nn.settings.entropy_scales + 1)
    if nn.sd == 0 or scales[-1] > nn.count:
        return {}
    by_scale = [_scale_entropies(matches(nn, scale), scale) for scale in scales]
    plain, composite, refined = (sum(kind) / len(scales) for kind in zip(*by_scale, strict=True))
    return {
        "multiscale_entropy": plain,
        "composite_multiscale_entropy": composite,
        "refined_composite_multiscale_entropy": refined,
    }


def _scale_entropies(found: Matches, scale: int) -> tuple[float, float, float]:
    """Return the entropy at the first offset, averaged over offsets, and of the pooled counts."""
    offset = found.group % scale
    short = np.bincount(offset, found.short_extendable, scale).tolist()
    long = np.bincount(offset, found.long, scale).tolist()
    entropies = [log(ratio(*counts)) for counts in zip(short, long, strict=True)]
    defined = [entropy for entropy in entropies if not math.isnan(entropy)]
    return entropies[0], ratio(sum(defined), len(defined)), log(ratio(sum(short), sum(long)))
