"""Compare found beats with reference beats."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, FloatArray, InputError, IntArray, as_vector, require_positive

MAX_TOLERANCE_S = 2.0


@dataclass(frozen=True)
class Score:
    """How well found beats agree with a reference. A ratio of nothing to nothing is NaN.

    Parameters
    ----------
    matched
        Found beats that have a reference beat of their own.
    missed
        Reference beats that were not found.
    extra
        Found beats that match none.
    bias_ms, jitter_ms
        Mean and standard deviation of found minus reference time, over the matched beats.

    Examples
    --------
    >>> Score(matched=98, missed=2, extra=0, bias_ms=0.0, jitter_ms=1.0).sensitivity
    0.98
    """

    matched: int
    missed: int
    extra: int
    bias_ms: float
    jitter_ms: float

    @property
    def sensitivity(self) -> float:
        """The fraction of reference beats that were found."""
        return _ratio(self.matched, self.matched + self.missed)

    @property
    def precision(self) -> float:
        """The fraction of found beats that are real."""
        return _ratio(self.matched, self.matched + self.extra)

    @property
    def f1(self) -> float:
        """The harmonic mean of sensitivity and precision, from 0 to 1."""
        return _ratio(2 * self.matched, 2 * self.matched + self.missed + self.extra)


def score(found: ArrayLike, reference: ArrayLike, fs: float, *, tolerance: float = 0.15) -> Score:
    """Pair found beats with reference beats, one to one, making as many pairs as possible.

    Parameters
    ----------
    found, reference
        Sample indices, in any order. For times in seconds, pass ``fs=1``.
    fs
        Sampling rate in Hz.
    tolerance
        The most that the two beats of a pair may differ, in seconds.

    Returns
    -------
    Score
        The counts, their ratios and the timing errors.

    References
    ----------
    ANSI/AAMI EC57 (2012), for the tolerance of 150 ms.

    Examples
    --------
    >>> result = score([100, 352, 480, 600], [100, 350, 600, 850], 250)
    >>> result.matched, result.missed, result.extra, result.f1
    (3, 1, 1, 0.75)
    """
    rate = require_positive(fs, "The sampling rate fs")
    if require_positive(tolerance, "tolerance") > MAX_TOLERANCE_S:
        raise InputError(f"tolerance is in seconds, so {tolerance:g} is too long. 150 ms is 0.15.")
    ours, theirs = _positions(found, "found"), _positions(reference, "reference")
    # The margin keeps a pair that is exactly the tolerance apart from being lost to rounding.
    partner = pair_beats(ours, theirs, tolerance * rate * (1 + 1e-9))
    paired = partner >= 0
    errors_ms = (ours[paired] - theirs[partner[paired]]) * MS_PER_S / rate
    matched = len(errors_ms)
    return Score(
        matched=matched,
        missed=len(theirs) - matched,
        extra=len(ours) - matched,
        bias_ms=float(errors_ms.mean()) if matched else math.nan,
        jitter_ms=float(errors_ms.std()) if matched else math.nan,
    )


@kernel
def pair_beats(found: FloatArray, reference: FloatArray, reach: float) -> IntArray:
    """For each found beat, the index of its reference beat or -1. Both must be sorted."""
    partner = np.full(len(found), -1)
    i = j = 0
    while i < len(found) and j < len(reference):
        error = found[i] - reference[j]
        next_found = found[i + 1] if i + 1 < len(found) else np.inf
        next_reference = reference[j + 1] if j + 1 < len(reference) else np.inf
        # A beat gives way to a nearer rival only if that rival has no other partner.
        rivals_pair = abs(next_found - next_reference) <= reach
        if error < -reach or (abs(next_found - reference[j]) < abs(error) and not rivals_pair):
            i += 1
        elif error > reach or (abs(found[i] - next_reference) < abs(error) and not rivals_pair):
            j += 1
        else:
            partner[i] = j
            i += 1
            j += 1
    return partner


def _positions(beats: ArrayLike, name: str) -> FloatArray:
    positions = as_vector(beats, name)
    if not np.isfinite(positions).all():
        raise InputError(f"{name} must be sample indices, but holds NaN or infinite values.")
    return np.sort(positions)


def _ratio(part: int, whole: int) -> float:
    return part / whole if whole else math.nan
