"""Comparing every short stretch of a series with every other."""

import math
from typing import NamedTuple

import numpy as np

from cardiofeat._native import kernel
from cardiofeat._numeric import count_matches
from cardiofeat.core import FloatArray, IntArray

from ._tachogram import Tachogram, shared

# Pairs grow with the square of the length, so longer series are compared within equal blocks.
# Counting matches skips most pairs, and so can afford a whole day in one block.
MATCH_BLOCK = 150_000
PAIR_BLOCK = 5_000


class Matches(NamedTuple):
    """For each template of m values: the others within the radius, by Chebyshev distance.

    A template is extendable if the value after it follows with no gap.
    """

    group: IntArray
    extendable: FloatArray
    short: FloatArray
    short_extendable: FloatArray
    long: FloatArray


def in_blocks(columns: FloatArray, size: int = PAIR_BLOCK) -> list[FloatArray]:
    """Split the columns into the fewest equal blocks of at most `size`."""
    count = columns.shape[1]
    blocks = max(1, math.ceil(count / size))
    return [
        np.ascontiguousarray(columns[:, count * k // blocks : count * (k + 1) // blocks])
        for k in range(blocks)
    ]


def radius(nn: Tachogram) -> float:
    """Return the entropies' tolerance r in ms."""
    return nn.settings.entropy_tolerance * nn.sd


@shared
def matches(nn: Tachogram, scale: int) -> Matches:
    """Match the templates of the series averaged over `scale` beats, at each of its offsets.

    Templates meet only within their group, which is ``block * scale + offset``. At scale 1 each
    pair is counted from both sides, as approximate entropy needs; at the others, once.
    """
    dimension = nn.settings.entropy_dimension
    starts = np.flatnonzero(nn.room >= dimension * scale)
    means = np.full(nn.count + scale, np.nan)
    means[: nn.count - scale + 1] = np.convolve(nn.centred, np.full(scale, 1 / scale), "valid")
    group = starts * math.ceil(nn.count / MATCH_BLOCK) // nn.count * scale + starts % scale
    # Sorted by this key, the candidates for a match are one short range of neighbours.
    apart = 4 * (np.abs(nn.centred).max() + radius(nn))
    key = means[starts] + group * apart
    order = np.argsort(key)
    starts = starts[order]
    templates = means[starts + scale * np.arange(dimension + 1)[:, None]]
    extendable = nn.room[starts] >= (dimension + 1) * scale
    templates[-1, ~extendable] = np.nan
    counts = count_matches(key[order], templates, radius(nn), scale == 1)
    return Matches(group[order], extendable.astype(np.float64), *counts)


@kernel
def squared_distances(templates: FloatArray, index: int, first: int, out: FloatArray) -> None:
    """Fill `out` with the squared distances from one template to those from `first` on."""
    for j in range(len(out)):
        out[j] = 0.0
    for row in range(len(templates)):
        others, own = templates[row, first:], templates[row, index]
        for j in range(len(out)):
            out[j] += (others[j] - own) * (others[j] - own)
