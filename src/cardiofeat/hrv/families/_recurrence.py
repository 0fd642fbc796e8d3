"""Recurrence quantification: the lines in the plot of which states come close to which."""

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray

from .._tachogram import Tachogram
from ._definition import Feature, Values, measures, ratio, shannon_bits
from ._pairs import PAIR_BLOCK, in_blocks, squared_distances

_DIMENSION = 10
_SHORTEST_LINE = 2


@measures(
    Feature(
        "recurrence_rate",
        "%",
        "Share of the pairs of different states, each 10 successive intervals, that lie within "
        f"√10 · sdnn of each other. Over {PAIR_BLOCK:,} intervals, states are compared within "
        "equal blocks of at most that.",
    ),
    Feature("determinism", "%", "Share of the recurrences on diagonal lines of 2 or more."),
    Feature("mean_diagonal_line", "beats", "Mean length of those diagonal lines."),
    Feature("max_diagonal_line", "beats", "Length of the longest diagonal line."),
    Feature("diagonal_line_entropy", "bit", "Shannon entropy of the diagonal lines' lengths."),
    Feature("laminarity", "%", "Share of the recurrences on vertical lines of 2 or more."),
    Feature("trapping_time", "beats", "Mean length of those vertical lines."),
    Feature("max_vertical_line", "beats", "Length of the longest vertical line."),
    family="recurrence",
    reference="Marwan et al. 2007",
    min_intervals=50,
    default=False,
)
def _recurrence(nn: Tachogram) -> Values:
    if nn.sd == 0:
        return {}
    # A state that would span a gap stays in place as NaN, so that lines break there.
    states = np.full((_DIMENSION, nn.count), np.nan)
    states[:, nn.room >= _DIMENSION] = nn.stretches(nn.centred, _DIMENSION)
    diagonal, vertical = np.zeros(PAIR_BLOCK + 1), np.zeros(PAIR_BLOCK + 1)
    pairs = 0
    for block in in_blocks(states[:, : nn.count - _DIMENSION + 1]):
        _count_lines(block, _DIMENSION * nn.sd**2, diagonal, vertical)
        whole = int(np.isfinite(block[0]).sum())
        pairs += whole * (whole - 1)
    recurrences = diagonal @ np.arange(len(diagonal))
    result = {"recurrence_rate": ratio(100 * recurrences, pairs)}
    if recurrences:
        result["diagonal_line_entropy"] = shannon_bits(diagonal[_SHORTEST_LINE:])
        for names, lines in (
            (("determinism", "mean_diagonal_line", "max_diagonal_line"), diagonal),
            (("laminarity", "trapping_time", "max_vertical_line"), vertical),
        ):
            result.update(zip(names, _describe(lines), strict=True))
    return result


def _describe(lines: FloatArray) -> tuple[float, float, float]:
    """Return the percentage of points on lines, their mean length and the longest."""
    points = lines * np.arange(len(lines))
    on_lines = points[_SHORTEST_LINE:].sum()
    mean_length = ratio(on_lines, lines[_SHORTEST_LINE:].sum())
    return ratio(100 * on_lines, points.sum()), mean_length, float(np.flatnonzero(points)[-1])


@kernel
def _count_lines(
    states: FloatArray, limit: float, diagonal: FloatArray, vertical: FloatArray
) -> None:
    """Add the lines of each length to the two histograms, leaving out the line of identity."""
    count = states.shape[1]
    distances = np.zeros(count)
    growing = np.zeros(count, dtype=np.int64)
    for i in range(count):
        squared_distances(states, i, 0, distances)
        distances[i] = np.inf
        length = 0
        for j in range(count):
            if distances[j] <= limit:
                length += 1
            elif length:
                vertical[length] += 1
                length = 0
        vertical[length] += 1
        # The plot is symmetric, so each diagonal line above the identity stands for two.
        for lag in range(1, count - i + 1):
            if i + lag < count and distances[i + lag] <= limit:
                growing[lag] += 1
            elif lag < count and growing[lag]:
                diagonal[growing[lag]] += 2
                growing[lag] = 0
