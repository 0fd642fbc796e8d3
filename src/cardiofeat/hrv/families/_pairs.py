"""Comparing every short stretch of a series with every other."""

import math

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray

# Pairs grow with the square of the length, so longer series are compared within equal blocks.
PAIR_BLOCK = 5_000


def in_blocks(columns: FloatArray) -> list[FloatArray]:
    """Split the columns into the fewest equal blocks of at most `PAIR_BLOCK`."""
    count = columns.shape[1]
    blocks = max(1, math.ceil(count / PAIR_BLOCK))
    return [
        np.ascontiguousarray(columns[:, count * k // blocks : count * (k + 1) // blocks])
        for k in range(blocks)
    ]


@kernel
def squared_distances(templates: FloatArray, index: int, first: int, out: FloatArray) -> None:
    """Fill `out` with the squared distances from one template to those from `first` on."""
    for j in range(len(out)):
        out[j] = 0.0
    for row in range(len(templates)):
        others, own = templates[row, first:], templates[row, index]
        for j in range(len(out)):
            out[j] += (others[j] - own) * (others[j] - own)
