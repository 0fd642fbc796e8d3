"""Sample entropy and Lempel-Ziv complexity, for intervals and for waveforms."""

import math

import numpy as np
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat.core import BoolArray, FloatArray

GAP_SYMBOL = 2


def sample_entropy(values: FloatArray, radius: float, dimension: int = 2) -> float:
    """Return the sample entropy in nats of a series with no gaps, or NaN if nothing matches."""
    order = np.argsort(values[:-dimension])
    templates = values[order + np.arange(dimension + 1)[:, None]]
    _, short, long = count_matches(templates[0], templates, radius, False).sum(axis=1)
    return math.log(short / long) if long else math.nan


def lempel_ziv_phrases(bits: BoolArray) -> int:
    """Count the phrases that are each the longest repeat of an earlier part, plus one symbol."""
    return count_phrases(bits.astype(np.int8))[0]


@kernel
def count_matches(
    key: FloatArray, templates: FloatArray, radius: float, both_sides: bool
) -> FloatArray:
    """Count, for each template, the others within the radius by Chebyshev distance.

    A column of `templates` holds m values and then the next one, or NaN if a gap follows. `key`
    stands for their first row, and must be sorted. The rows of the result count the matches of m
    values, those of them in which both have a next value, and the matches of m + 1 values. A
    pair counts for both of its templates, or only for the first.
    """
    count, last = len(key), len(templates) - 1
    counts = np.zeros((3, count))
    # The distance over the values between the first and the last two; there are none for m = 2.
    inner = np.zeros(count)
    low = high = 0
    for i in range(count):
        while key[i] - key[low] > radius:
            low += 1
        while high < count and key[high] - key[i] <= radius:
            high += 1
        first = low if both_sides else i + 1
        # Slices that are indexed from zero let the loops below vectorise.
        for row in range(1, last - 1):
            others, own = templates[row, first:high], templates[row, i]
            for j in range(len(others)):
                distance = abs(others[j] - own)
                inner[j] = distance if row == 1 or distance > inner[j] else inner[j]
        ends, own_end = templates[last - 1, first:high], templates[last - 1, i]
        nexts, own_next = templates[last, first:high], templates[last, i]
        short = short_extendable = long = 0
        for j in range(len(ends)):
            close = (inner[j] <= radius) & (abs(ends[j] - own_end) <= radius)
            short += close
            short_extendable += close & (nexts[j] == nexts[j])
            long += close & (abs(nexts[j] - own_next) <= radius)
        itself = 1 if both_sides else 0
        counts[0, i] = short - itself
        if own_next == own_next:
            counts[1, i], counts[2, i] = short_extendable - itself, long - itself
    return counts


@kernel
def count_phrases(symbols: NDArray[np.int8]) -> tuple[int, int]:
    """Count the whole phrases of the 1976 parsing, and those that a gap cuts, in linear time.

    The symbols are 0, 1 and `GAP_SYMBOL`. A phrase ends at the first symbol that makes it new.
    A suffix automaton, grown symbol by symbol, knows the longest ending that was seen before.
    """
    # State 0 is "none" and state 1 is the empty word.
    follow = np.zeros((2 * len(symbols) + 2, GAP_SYMBOL + 1), dtype=np.int32)
    link = np.zeros(len(follow), dtype=np.int32)
    length = np.zeros(len(follow), dtype=np.int32)
    newest = last = 1
    phrases = cut = pending = 0
    for symbol in symbols:
        state = last
        newest = last = newest + 1
        length[last] = length[state] + 1
        while state and not follow[state, symbol]:
            follow[state, symbol] = last
            state = link[state]
        target = follow[state, symbol] if state else 1
        if state and length[target] != length[state] + 1:
            newest += 1
            for other in range(GAP_SYMBOL + 1):
                follow[newest, other] = follow[target, other]
            length[newest], link[newest] = length[state] + 1, link[target]
            while state and follow[state, symbol] == target:
                follow[state, symbol] = newest
                state = link[state]
            link[target] = newest
            target = newest
        link[last] = target

        if symbol == GAP_SYMBOL:
            cut += 1 if pending else 0
            pending = 0
        elif pending + 1 > length[target]:
            phrases, pending = phrases + 1, 0
        else:
            pending += 1
    return phrases + (1 if pending else 0), cut
