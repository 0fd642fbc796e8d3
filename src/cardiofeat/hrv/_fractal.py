"""Fractal dimensions of the series."""

import math

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, IntArray

from ._feature import Feature, Values, log, measures, ratio, slope
from ._tachogram import TOLERANCE_MS, Tachogram
from ._templates import PAIR_BLOCK, in_blocks, squared_distances

_MIN_INTERVALS = 50
_RADIUS_SHARES = np.geomspace(0.0125, 0.25, 12)
_HIGUCHI_LAGS = np.arange(1.0, 11.0)


@measures(
    Feature(
        "correlation_dimension",
        "dimension",
        "Slope of the log share of pairs of Poincaré points within a radius against the log "
        "radius, for 12 radii from 1.25 % to 25 % of the plot's diagonal. Over "
        f"{PAIR_BLOCK:,} intervals, points are compared within equal blocks of at most that.",
    ),
    family="fractal",
    reference="Grassberger & Procaccia 1983",
    min_intervals=_MIN_INTERVALS,
)
def _correlation_dimension(nn: Tachogram) -> Values:
    if nn.is_constant:
        return {}
    radii = _RADIUS_SHARES * math.sqrt(2) * (nn.values.max() - nn.values.min())
    limits = (radii + TOLERANCE_MS) ** 2
    counts = np.sum([_count_within(block, limits) for block in in_blocks(nn.pairs)], axis=0)
    reached = counts > 0
    if np.count_nonzero(reached) < len(radii) / 2:
        return {}
    return {"correlation_dimension": slope(np.log(radii[reached]), np.log(counts[reached]))}


@kernel
def _count_within(points: FloatArray, limits: FloatArray) -> FloatArray:
    """Count the pairs whose squared distance is under each limit."""
    count = points.shape[1]
    counts, buffer = np.zeros(len(limits)), np.zeros(count)
    for i in range(count - 1):
        distances = buffer[: count - i - 1]
        squared_distances(points, i, i + 1, distances)
        for k in range(len(limits)):
            limit, within = limits[k], 0
            for j in range(len(distances)):
                within += distances[j] < limit
            counts[k] += within
    return counts


@measures(
    Feature(
        "higuchi_dimension",
        "dimension",
        "Higuchi's fractal dimension: how the length of the curve falls with the step, for steps "
        "of 1 to 10 beats.",
    ),
    family="fractal",
    reference="Higuchi 1988",
    min_intervals=_MIN_INTERVALS,
)
def _higuchi(nn: Tachogram) -> Values:
    steps = _mean_steps(nn.values, nn.room, len(_HIGUCHI_LAGS))
    if not steps.min() > TOLERANCE_MS:
        return {}
    return {"higuchi_dimension": 2 - slope(np.log(_HIGUCHI_LAGS), np.log(steps))}


@kernel
def _mean_steps(values: FloatArray, room: IntArray, lags: int) -> FloatArray:
    """Return for each lag the mean absolute change over it, averaged over its offsets."""
    steps = np.zeros(lags)
    for lag in range(1, lags + 1):
        offsets = 0
        for offset in range(lag):
            total, count = 0.0, 0
            for i in range(offset, len(values), lag):
                if room[i] > lag:
                    total += abs(values[i + lag] - values[i])
                    count += 1
            if count:
                steps[lag - 1] += total / count
                offsets += 1
        steps[lag - 1] /= offsets
    return steps


@measures(
    Feature(
        "katz_dimension",
        "dimension",
        "Katz's fractal dimension log(n) / log(d / a), for n successive differences of mean size "
        "a, where d is the farthest that an interval strays from the first.",
    ),
    family="fractal",
    reference="Katz 1988",
    min_intervals=_MIN_INTERVALS,
)
def _katz(nn: Tachogram) -> Values:
    step = ratio(np.abs(nn.differences).sum(), len(nn.differences))
    reach = np.abs(nn.values - nn.values[0]).max()
    if not reach > step + TOLERANCE_MS:
        return {}
    return {"katz_dimension": ratio(log(len(nn.differences)), log(ratio(reach, step)))}
