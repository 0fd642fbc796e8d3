"""How a feature is declared: its catalog entry stands on the function that computes it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass
from typing import SupportsFloat, TypeAlias

import numpy as np

from cardiofeat.core import FloatArray

from .._settings import Settings
from .._tachogram import Tachogram

Values: TypeAlias = Mapping[str, SupportsFloat]

TASK_FORCE = "Task Force 1996"


@dataclass(frozen=True)
class Feature:
    """A catalog entry. `min_duration` is in seconds, or names the band whose minimum applies."""

    name: str
    unit: str
    definition: str
    _: KW_ONLY
    min_duration: float | str = 0.0
    kubios: str = ""

    def seconds_needed(self, settings: Settings) -> float:
        """Return the shortest duration that the feature needs."""
        if isinstance(self.min_duration, str):
            return settings._band_durations[self.min_duration]
        return self.min_duration


@dataclass(frozen=True, eq=False)
class Group:
    """Features that one function computes together. What it leaves out is NaN."""

    compute: Callable[[Tachogram], Values]
    features: tuple[Feature, ...]
    family: str
    reference: str
    min_intervals: int
    default: bool


def measures(
    *features: Feature, family: str, reference: str, min_intervals: int = 1, default: bool = True
) -> Callable[[Callable[[Tachogram], Values]], Group]:
    """Declare what a function computes. The catalog collects these from the family modules.

    The default set is fixed, so a new feature takes ``default=False``.
    """
    return lambda compute: Group(compute, features, family, reference, min_intervals, default)


def ratio(numerator: SupportsFloat, denominator: SupportsFloat) -> float:
    """Divide, with NaN for a zero denominator."""
    return float(numerator) / float(denominator) if denominator != 0 else math.nan


def log(value: float) -> float:
    """Return the natural logarithm, or NaN where there is none."""
    return math.log(value) if value > 0 else math.nan


def shannon_bits(weights: FloatArray) -> float:
    """Return the Shannon entropy of the shares that the weights have in their sum."""
    shares = weights[weights > 0] / (weights.sum() or 1)
    return abs(float((shares * np.log2(shares)).sum())) if len(shares) else math.nan


def slope(x: FloatArray, y: FloatArray) -> FloatArray:
    """Return the least-squares slope of y, or of each row of y, against x."""
    centred = x - x.sum() / len(x)
    return np.asarray(y @ centred / (centred @ centred))
