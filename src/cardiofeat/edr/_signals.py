"""Measure on each beat what breathing changes, and turn that into evenly sampled signals."""

import math
from typing import NamedTuple

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import ECG, MS_PER_S, BoolArray, FloatArray, Species

from ._series import Scale, Signals, local_median, on_grid, standardized

# The QRS is read at steps of a tenth of its width, so that any rate and species look alike.
_STEPS_PER_QRS = 10
APEX = 12
_POINTS = 2 * APEX + 1
# Each point is a mean over this many steps, which takes out mains hum and most muscle noise.
_POINT_WIDTH = 1.5
# Shares of the usual interval, from the apex.
_CYCLE = (-0.35, 0.65)
_T_WAVE = (0.25, 0.42)
# Muscle noise is measured by second differences of samples a twentieth of a QRS apart.
_MUSCLE_LAGS_PER_QRS = 20

# The rows of `_beat_signals`. Those before the heart rate describe the QRS. Fusion uses them all.
SIGNALS = (
    "height", "span", "area", "slope", "upslope", "downslope",
    "pca", "pca_2", "pca_3", "pca_4", "rsa", "t_wave", "baseline", "muscle",
)  # fmt: skip
_SPAN, RSA, _MUSCLE = map(SIGNALS.index, ("span", "rsa", "muscle"))
_COMPONENTS = 4
_QRS_CORE = slice(APEX - 7, APEX + 8)
_END_POINTS = 3

# Principal components last only as long as a posture does.
_BEATS_PER_PIECE = 1024
_PREMATURE_BELOW = 0.8
_PLAUSIBLE_INTERVAL = (0.6, 1.5)
# A beat is an outlier if it is this many times as far from its template as its neighbours are, ...
_OUTLIER_DISTANCE = 3.5
# ... but never under the first share of the template's size, and always over the second.
_OUTLIER_SHARE = (0.25, 0.9)


def breathing_signals(
    record: ECG, positions: FloatArray, species: Species, scale: Scale, grid: FloatArray
) -> Signals:
    """Return each of `SIGNALS` at the times of the grid, from the normal, clean beats."""
    pieces, axes = [], None
    for piece in np.array_split(positions, max(1, round(len(positions) / _BEATS_PER_PIECE))):
        values, axes = _beat_signals(record, piece, species, scale, axes)
        pieces.append(values)
    return on_grid(positions / record.fs, np.concatenate(pieces, axis=1), scale, grid)


def _beat_signals(
    record: ECG, positions: FloatArray, species: Species, scale: Scale, axes: FloatArray | None
) -> tuple[FloatArray, FloatArray]:
    """Return a row for each of `SIGNALS` and a column for each beat, and the principal axes."""
    intervals = np.diff(positions, prepend=np.nan) / record.fs
    usual_s = min(float(np.median(intervals[1:])), 60 / species.min_bpm)
    qrs, baseline, t_wave, muscle = measure(record, positions, usual_s, species)
    premature = np.zeros(len(positions), np.bool_)
    premature[1:-1] = intervals[1:-1] < _PREMATURE_BELOW * np.fmin(intervals[:-2], intervals[2:])
    qrs = _levelled(qrs)
    shapes = qrs - qrs.mean(axis=0)
    usable = _matches_template(shapes, ~premature) & ~premature
    axes = _principal_axes(shapes[:, usable], axes)
    components = axes @ shapes / np.sqrt(len(shapes))
    heart_rate = _sinus_rate(intervals, usable)
    values = np.vstack((*_sizes(qrs[_QRS_CORE]), components, heart_rate, t_wave, baseline, muscle))
    values[:, ~usable] = np.nan
    levels = np.full(len(values), values[_SPAN, usable].sum() / max(usable.sum(), 1))
    levels[[RSA, _MUSCLE]] = 1 / usual_s, 1.0
    values = standardized(values, levels, usual_s, scale)
    values[:RSA] -= _sampling_ripple(values[:RSA], positions, usable)
    return values, axes


def _sizes(qrs: FloatArray) -> tuple[FloatArray, ...]:
    """Return the height, span, area, slope range, upslope and downslope of each beat."""
    slopes = np.diff(qrs, axis=0)
    up, down = slopes.max(axis=0), slopes.min(axis=0)
    return qrs[len(qrs) // 2], np.ptp(qrs, axis=0), qrs.mean(axis=0), up - down, up, down


def _sinus_rate(intervals: FloatArray, usable: BoolArray) -> FloatArray:
    """Return beats a second, or NaN after an outlier and where a beat is missed or extra."""
    relative = intervals / local_median(intervals[None])[0]
    plausible = (relative > _PLAUSIBLE_INTERVAL[0]) & (relative < _PLAUSIBLE_INTERVAL[1])
    return np.where(plausible & np.roll(usable, 1), 1 / intervals, np.nan)


def _levelled(qrs: FloatArray) -> FloatArray:
    """Subtract the line through both ends of each beat, so that baseline wander plays no part."""
    before, after = qrs[:_END_POINTS].mean(axis=0), qrs[-_END_POINTS:].mean(axis=0)
    along = (np.arange(len(qrs)) - (_END_POINTS - 1) / 2) / (len(qrs) - _END_POINTS)
    return np.asarray(qrs - before - along[:, None] * (after - before))


def _matches_template(shapes: FloatArray, normal: BoolArray) -> BoolArray:
    """Tell which beats, a column each, are like the median of the normal beats around them."""
    templates = local_median(np.where(normal, shapes, np.nan))
    distances, sizes = (
        np.sqrt(np.einsum("pb,pb->b", x, x)) for x in (shapes - templates, templates)
    )
    limits = _OUTLIER_DISTANCE * local_median(np.where(normal, distances, np.nan)[None])[0]
    return np.asarray(
        distances < np.clip(limits, _OUTLIER_SHARE[0] * sizes, _OUTLIER_SHARE[1] * sizes)
    )


def _principal_axes(shapes: FloatArray, earlier: FloatArray | None) -> FloatArray:
    """Return the main ways in which the shapes vary, a row each, pointing as the earlier did."""
    # Differences between beats two apart weigh what breathing does above what drifts.
    changes = shapes[:, 2:] - shapes[:, :-2]
    axes = np.linalg.eigh(changes @ changes.T)[1].T[: -_COMPONENTS - 1 : -1]
    if earlier is None:
        return axes
    return np.asarray(axes * np.where((axes * earlier).sum(axis=1, keepdims=True) < 0, -1, 1))


def _sampling_ripple(values: FloatArray, positions: FloatArray, usable: BoolArray) -> FloatArray:
    """Return the part of each row that follows where the beat falls between two samples.

    With a steady heart and a low sampling rate, that ripple is as regular as breathing.
    """
    angles = 2 * np.pi * np.outer((1, 2), positions)
    design = np.concatenate((np.cos(angles), np.sin(angles))) * usable
    # The ridge keeps a design that hardly varies, as from a pacemaker, from fitting noise.
    normal = design @ design.T + (1 + 0.01 * len(positions)) * np.eye(len(design))
    return np.asarray(np.linalg.solve(normal, design @ np.where(usable, values, 0.0).T).T @ design)


class _Measures(NamedTuple):
    """A column for each beat, which is NaN if the beat touches a missing sample or an end."""

    qrs: FloatArray
    baseline: FloatArray
    t_wave: FloatArray
    # The breathing muscles add their own electrical activity to the ECG.
    muscle: FloatArray


def measure(record: ECG, positions: FloatArray, interval_s: float, species: Species) -> _Measures:
    """Measure the beats at fractional sample positions, given the usual interval between them."""
    qrs_samples = record.fs * species.qrs_ms / MS_PER_S
    rows = np.full((_POINTS + 3, len(positions)), np.nan)
    _measure(record.samples, positions, qrs_samples, interval_s * record.fs, rows)
    return _Measures(rows[:_POINTS], *rows[_POINTS:])


@kernel(inline=True)
def _sum_until(sums: FloatArray, place: float) -> float:
    """Read a running sum between samples, by the cubic through the four nearest."""
    at = int(place)
    x = place - at
    before, left, right, after = sums[at - 1], sums[at], sums[at + 1], sums[at + 2]
    bend = (2 - x) * (before - 2 * left + right) + (1 + x) * (left - 2 * right + after)
    return float(left + x * (right - left) - x * (1 - x) * bend / 6)


@kernel(inline=True)
def _mean(sums: FloatArray, start: float, stop: float) -> float:
    return (_sum_until(sums, stop) - _sum_until(sums, start)) / (stop - start)


@kernel(reorder=True)
def _roughness(samples: FloatArray, lag: int) -> float:
    middle, last = samples[lag:], samples[2 * lag :]
    total = 0.0
    for at in range(len(last)):
        total += abs(samples[at] - 2 * middle[at] + last[at])
    return total


@kernel(reorder=True)
def _measure(
    samples: FloatArray, positions: FloatArray, qrs: float, interval: float, rows: FloatArray
) -> None:
    step = qrs / _STEPS_PER_QRS
    half_width = _POINT_WIDTH * step / 2
    qrs_reach = APEX * step + half_width
    back = math.ceil(max(-_CYCLE[0] * interval, qrs_reach)) + 2
    ahead = math.ceil(max(_CYCLE[1] * interval, qrs_reach)) + 4
    lag = max(1, round(qrs / _MUSCLE_LAGS_PER_QRS))
    skip = math.ceil(qrs_reach)
    sums = np.zeros(back + ahead + 1)
    for beat in range(len(positions)):
        first = int(positions[beat]) - back
        if first < 0 or first + back + ahead > len(samples):
            continue
        cycle, total = samples[first : first + back + ahead], 0.0
        for at in range(len(cycle)):
            total += cycle[at]
            sums[at + 1] = total
        if math.isnan(total):
            continue
        # A sample stands for the half step on either side of it.
        apex = positions[beat] - first + 0.5
        for point in range(_POINTS):
            centre = apex + (point - APEX) * step
            rows[point, beat] = _mean(sums, centre - half_width, centre + half_width)
        baseline = _mean(sums, apex + _CYCLE[0] * interval, apex + _CYCLE[1] * interval)
        t_wave = _mean(sums, apex + _T_WAVE[0] * interval, apex + _T_WAVE[1] * interval)
        roughness = _roughness(cycle[: back - skip], lag) + _roughness(cycle[back + skip :], lag)
        rows[_POINTS, beat] = baseline
        rows[_POINTS + 1, beat] = t_wave - baseline
        rows[_POINTS + 2, beat] = math.log(roughness + 1e-9)
