"""Detrended fluctuation analysis, plain and multifractal, and fractal dimensions."""

import math
from typing import NamedTuple

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, IntArray

from .._tachogram import TOLERANCE_MS, Tachogram, shared
from ._definition import Feature, Group, Values, log, measures, ratio, slope
from ._pairs import PAIR_BLOCK, in_blocks, squared_distances

_MIN_INTERVALS = 50
_RADIUS_SHARES = np.geomspace(0.0125, 0.25, 12)
_HIGUCHI_LAGS = np.arange(1.0, 11.0)
_FEWEST_BOXES = 3
_ROUNDING_WIDTH = 1e-6
_ORDERS = np.arange(-5.0, 6.0)
# Multiplying by this matrix is np.gradient along the orders, at a fraction of its overhead.
_DERIVATIVE = np.gradient(np.eye(len(_ORDERS)), axis=0)


class _Boxes(NamedTuple):
    """The residual variance of every box, size after size, and where each size starts."""

    sizes: FloatArray
    counts: IntArray
    starts: IntArray
    variances: FloatArray


def fluctuation(nn: Tachogram, sizes: tuple[int, int]) -> tuple[FloatArray, FloatArray]:
    """Return every box size in a range, and F(n) in ms. Both are empty if the series is short."""
    boxes = _boxes(nn, sizes)
    if boxes is None:
        return np.empty(0), np.empty(0)
    return boxes.sizes, np.sqrt(np.add.reduceat(boxes.variances, boxes.starts) / boxes.counts)


@shared
def _boxes(nn: Tachogram, limits: tuple[int, int]) -> _Boxes | None:
    runs = nn.edges[1:] - nn.edges[:-1]
    if nn.is_constant or (runs // limits[1]).sum() < _FEWEST_BOXES:
        return None
    sizes = np.arange(limits[0], limits[1] + 1)
    counts = (runs[runs >= limits[0]] // sizes[:, None]).sum(axis=1)
    ends = np.cumsum(counts)
    variances = _box_variances(nn.centred, nn.edges, limits[0], limits[1], int(ends[-1]))
    return _Boxes(sizes.astype(np.float64), counts, ends - counts, variances)


@kernel
def _box_variances(
    values: FloatArray, edges: IntArray, smallest: int, largest: int, count: int
) -> FloatArray:
    """Return the variance about a fitted line of the running sum in each box of each size."""
    variances = np.zeros(count)
    box = 0
    for size in range(smallest, largest + 1):
        middle, spread = (size - 1) / 2, size * (size * size - 1.0) / 12
        for run in range(len(edges) - 1):
            for start in range(edges[run], edges[run + 1] - size + 1, size):
                # The line absorbs any offset and tilt, so sum about a nearby value for precision.
                level = values[start + 1]
                height = total = moment = squares = 0.0
                for k in range(1, size):
                    height += values[start + k] - level
                    total += height
                    moment += (k - middle) * height
                    squares += height * height
                residual = squares - total * total / size - moment * moment / spread
                variances[box] = residual / size if residual > 0 else 0.0
                box += 1
    return variances


def _limits(nn: Tachogram, name: str) -> tuple[int, int]:
    return nn.settings.dfa_short if name == "alpha1" else nn.settings.dfa_long


def _exponent(name: str, sizes: str, kubios_sizes: str) -> Group:
    @measures(
        Feature(
            f"dfa_{name}",
            "exponent",
            f"Slope of log F(n) against log n for every box size n from {sizes} beats, where F is "
            "the RMS of the summed series about a line in each box. Boxes neither overlap nor "
            f"span a gap, and {_FEWEST_BOXES} of the largest must fit.",
            kubios=f"Boxes of {kubios_sizes} beats.",
        ),
        family="fractal",
        reference="Peng et al. 1995",
    )
    def compute(nn: Tachogram) -> Values:
        box_sizes, heights = fluctuation(nn, _limits(nn, name))
        if len(heights) == 0 or heights.min() <= TOLERANCE_MS:
            return {}
        return {f"dfa_{name}": slope(np.log(box_sizes), np.log(heights))}

    return compute


def _multifractal(name: str) -> Group:
    prefix = f"mfdfa_{name}"

    @measures(
        Feature(
            f"{prefix}_width",
            "exponent",
            f"Range of α in the singularity spectrum f(α), from the boxes of dfa_{name} that "
            "fluctuate at all and the orders q = −5 … 5.",
            kubios=f"The boxes change with dfa_{name}.",
        ),
        Feature(f"{prefix}_peak", "exponent", f"The α where the f of {prefix}_width is highest."),
        Feature(f"{prefix}_mean", "exponent", f"The middle of the range of {prefix}_width."),
        Feature(f"{prefix}_max", "dimension", f"The f of {prefix}_width at the largest α."),
        Feature(f"{prefix}_delta", "dimension", f"{prefix}_max less the f at the smallest α."),
        Feature(f"{prefix}_asymmetry", "ratio", f"(smallest α − {prefix}_peak) / {prefix}_width."),
        Feature(
            f"{prefix}_fluctuation",
            "exponent²",
            f"Sum of the squared second derivatives of the exponents h(q) behind {prefix}_width, "
            "over 12.",
        ),
        Feature(
            f"{prefix}_increment",
            "exponent²",
            f"Sum of the squared derivatives of the exponents h(q) behind {prefix}_width.",
        ),
        family="fractal",
        reference="Kantelhardt et al. 2002; Orozco-Duque et al. 2015; Faini et al. 2021",
    )
    def compute(nn: Tachogram) -> Values:
        boxes = _boxes(nn, _limits(nn, name))
        if boxes is None or not np.isfinite(hurst := _generalised_hurst(boxes)).all():
            return {}
        return {f"{prefix}_{key}": value for key, value in _singularities(hurst).items()}

    return compute


def _generalised_hurst(boxes: _Boxes) -> FloatArray:
    """Return the exponent h(q) of each order."""
    # Coarsely timed beats make some small boxes exactly flat, and those have no negative power.
    moving = boxes.variances > TOLERANCE_MS**2
    counts = np.add.reduceat(moving, boxes.starts, dtype=np.float64)
    heights = np.sqrt(np.where(moving, boxes.variances, 1.0))
    zero = len(_ORDERS) // 2
    logs = np.empty((len(_ORDERS), len(counts)))
    logs[zero] = np.add.reduceat(np.log(heights), boxes.starts) / counts
    for direction, factor in ((1, heights), (-1, 1 / heights)):
        powers = moving.astype(np.float64)
        for order in range(direction, direction * (zero + 1), direction):
            powers *= factor
            logs[zero + order] = np.log(np.add.reduceat(powers, boxes.starts) / counts) / order
    return slope(np.log(boxes.sizes), logs)


def _singularities(hurst: FloatArray) -> dict[str, float]:
    """Describe the Legendre transform of the mass exponents."""
    mass = _ORDERS * hurst - 1
    alpha = _DERIVATIVE @ mass
    dimension = _ORDERS * alpha - mass
    lowest, highest, peak = alpha.argmin(), alpha.argmax(), alpha[dimension.argmax()]
    width = alpha[highest] - alpha[lowest]
    steepness = _DERIVATIVE @ hurst
    bend = _DERIVATIVE @ steepness
    return {
        "width": width,
        "peak": peak,
        "mean": alpha[lowest] + width / 2,
        "max": dimension[highest],
        "delta": dimension[highest] - dimension[lowest],
        "asymmetry": (alpha[lowest] - peak) / width if width > _ROUNDING_WIDTH else np.nan,
        "fluctuation": float(bend @ bend) / (2 * _ORDERS[-1] + 2),
        "increment": float(steepness @ steepness),
    }


_alpha1 = _exponent("alpha1", "4 to 16", "4 to 12")
_alpha2 = _exponent("alpha2", "16 to 64", "13 to 64")
_multifractal1 = _multifractal("alpha1")
_multifractal2 = _multifractal("alpha2")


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
        "a, where d is the farthest that an interval lies from the first.",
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
