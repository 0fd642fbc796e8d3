"""Heart-rate fragmentation: how often the heart turns between slowing and speeding."""

import numpy as np

from cardiofeat.core import BoolArray, IntArray

from .._tachogram import Tachogram, directions
from ._definition import Feature, Values, measures, ratio

_SHORTEST_LONG_SEGMENT = 3
_SHORTEST_ALTERNATION = 4


@measures(
    Feature(
        "pip",
        "%",
        "Inflection points: the share of neighbouring differences that differ in sign, with zero "
        "as a sign of its own.",
    ),
    Feature(
        "ials",
        "1/beat",
        "Inverse of the mean length of the segments of steady slowing or steady speeding.",
    ),
    Feature(
        "pss",
        "%",
        "100 less the share of all differences, zeros included, that lie in such segments of 3 "
        "or more.",
    ),
    Feature(
        "pas", "%", "Share of the differences in stretches of 4 or more that alternate in sign."
    ),
    family="fragmentation",
    reference="Costa, Davis & Goldberger 2017",
    min_intervals=3,
)
def _fragmentation(nn: Tachogram) -> Values:
    direction = directions(nn.differences)
    adjacent = (nn.room[nn.room >= 2] >= 3)[:-1]
    if not (direction.any() and adjacent.any()):
        return {}
    before, after = direction[:-1], direction[1:]
    starts, lengths = _chains(adjacent & (before == after))
    segments = lengths[direction[starts] != 0]
    _, alternations = _chains(adjacent & (before * after < 0))
    return {
        "pip": 100 * np.count_nonzero(adjacent & (before != after)) / np.count_nonzero(adjacent),
        "ials": ratio(len(segments), segments.sum()),
        "pss": 100 - 100 * segments[segments >= _SHORTEST_LONG_SEGMENT].sum() / len(direction),
        "pas": 100 * alternations[alternations >= _SHORTEST_ALTERNATION].sum() / len(direction),
    }


def _chains(linked: BoolArray) -> tuple[IntArray, IntArray]:
    """Return the start and length of each chain, given which items are linked to the next."""
    edges = np.flatnonzero(np.concatenate(([True], ~linked, [True])))
    return edges[:-1], edges[1:] - edges[:-1]
