"""How unpredictable the series is."""

import math
from collections.abc import Iterator

import numpy as np

from cardiofeat._native import kernel
from cardiofeat._numeric import count_matches
from cardiofeat.core import BoolArray, FloatArray, IntArray

from .._tachogram import Tachogram, shared
from ._definition import Feature, Values, log, measures, ratio, shannon_bits
from ._geometric import MIN_HISTOGRAM_INTERVALS, histogram
from ._pairs import PAIR_BLOCK, in_blocks

# Counting matches skips most pairs, and so can afford a whole day in one block.
MATCH_BLOCK = 150_000
_MIN_INTERVALS = 50
_IN_BLOCKS = "Over {:,} intervals, templates are compared within equal blocks of at most that."
# Keeps the product of two exponentials finite.
_LARGEST_EXPONENT = 350.0


def _radius(nn: Tachogram) -> float:
    """Return the tolerance r in ms."""
    return nn.settings.entropy_tolerance * nn.sd


def _matches(nn: Tachogram, scale: int) -> Iterator[tuple[IntArray, BoolArray, FloatArray]]:
    """Match the templates of the series averaged over `scale` beats, block by block.

    Yield for each template its offset, whether a next value follows it with no gap, and the rows
    of `count_matches`. Templates meet only those of their own offset. At scale 1 each pair is
    counted from both sides, as approximate entropy needs; at the others, once.
    """
    dimension, blocks = nn.settings.entropy_dimension, math.ceil(nn.count / MATCH_BLOCK)
    means = np.full(nn.count + scale, np.nan)
    means[: nn.count - scale + 1] = np.convolve(nn.centred, np.full(scale, 1 / scale), "valid")
    apart = 4 * (np.abs(nn.centred).max() + _radius(nn))
    for block in range(blocks):
        first, stop = (math.ceil(k * nn.count / blocks) for k in (block, block + 1))
        starts = first + np.flatnonzero(nn.room[first:stop] >= dimension * scale)
        # Sorted by this key, the candidates for a match are one short range of neighbours.
        key = means[starts] + starts % scale * apart
        order = np.argsort(key)
        starts = starts[order]
        templates = means[starts + scale * np.arange(dimension + 1)[:, None]]
        has_next = nn.room[starts] >= (dimension + 1) * scale
        templates[-1, ~has_next] = np.nan
        counts = count_matches(key[order], templates, _radius(nn), scale == 1)
        yield starts % scale, has_next, counts


@shared
def _first_scale(nn: Tachogram) -> FloatArray:
    """Return a column for m values and one for m + 1, each summed over the blocks.

    The rows count templates, their pairs, their matches, the log shares that match, and the
    matches in which both templates have a next value.
    """
    sums = np.zeros((5, 2))
    for _, has_next, (short, with_next, long) in _matches(nn, 1):
        for column, found in enumerate((short, long[has_next])):
            count, logs = len(found), np.log((found + 1) / len(found)).sum()
            sums[:4, column] += count, count * (count - 1), found.sum(), logs
        sums[4] += with_next.sum(), long.sum()
    return sums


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
    if nn.sd == 0:
        return {}
    templates, pairs, matches, logs, with_next = _first_scale(nn)
    short, long = logs / templates
    shares = matches / pairs if nn.kubios else with_next
    return {"sample_entropy": log(ratio(*shares)), "approximate_entropy": short - long}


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
    blocks = in_blocks(nn.stretches(nn.centred / _radius(nn), nn.settings.entropy_dimension + 1))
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
    by_scale = [_scale_entropies(nn, scale) for scale in scales]
    plain, composite, refined = (sum(kind) / len(scales) for kind in zip(*by_scale, strict=True))
    return {
        "multiscale_entropy": plain,
        "composite_multiscale_entropy": composite,
        "refined_composite_multiscale_entropy": refined,
    }


def _scale_entropies(nn: Tachogram, scale: int) -> tuple[float, float, float]:
    """Return the entropy at the first offset, averaged over offsets, and of the pooled counts."""
    sums = np.zeros((2, scale))
    if scale == 1:
        sums[:, 0] = _first_scale(nn)[-1]
    else:
        for offsets, _, counts in _matches(nn, scale):
            sums += [np.bincount(offsets, row, scale) for row in counts[1:]]
    short, long = sums.tolist()
    entropies = [log(ratio(*counts)) for counts in zip(short, long, strict=True)]
    defined = [entropy for entropy in entropies if not math.isnan(entropy)]
    return entropies[0], ratio(sum(defined), len(defined)), log(ratio(sum(short), sum(long)))
