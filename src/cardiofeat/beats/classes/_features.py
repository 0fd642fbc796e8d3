"""How each beat differs from the normal beats around it, on each lead.

Beats are resampled onto a grid whose step is a tenth of a QRS width, and every feature is a ratio.
So the features are the same at any sampling rate, gain and polarity, and for any species.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, BoolArray, FloatArray, Species, overlaps

from .._pieces import PIECE_SAMPLES, Lead

_STEPS_PER_QRS = 10
# The grid has this many points before and after the R peak. Each wave takes `_WINDOW` of them.
_BEFORE, _AFTER, _WINDOW = 34, 42, 24
_POINTS = _BEFORE + _AFTER
_P_START, _QRS_START, _T_START = 2, 23, 50
# The views of a beat: see `_views`.
_QRS, _QRS_SLOPE, _P, _P_SLOPE, _ST, _T = range(6)
# In grid steps: the lag over which a swing is measured, and how far back it is sought.
_SWING_LAG, _LONGEST_SEARCH = 4, 400
# A neighbour's weight in a beat's template falls by this factor with each beat between them.
_TEMPLATE_DECAY = 0.93
# Differences under these shares of the QRS energy count as none, however clean the recording.
_LEAST_RESIDUE, _LEAST_DISTANCE = 3e-4, 0.02
# Two QRS complexes differ if they are this many times as far apart as noise puts them.
_DIFFERENT_AT = 5
_TINY = np.float32(1e-12)


class Shapes(NamedTuple):
    """Arrays of leads by beats."""

    # With a last axis of inputs for the network.
    features: Singles
    readable: BoolArray
    # The energy of the normal P wave over that of the beat's difference from it.
    p_wave: Singles
    # The steepest swing in the middle of the interval before the beat, over that of a normal QRS.
    deflection: Singles


def describe(
    leads: Sequence[Lead],
    unreadable: Sequence[FloatArray],
    times: FloatArray,
    intervals: FloatArray,
    timing: Singles,
    species: Species,
) -> Shapes:
    """Describe a block of about two hundred beats.

    `timing` has a row for each beat. Its first column is the probability, by timing alone, that
    the beat is ectopic.
    """
    step_s = species.qrs_ms / MS_PER_S / _STEPS_PER_QRS
    drawn = [_read(lead, times, np.nan_to_num(intervals) / MS_PER_S, step_s) for lead in leads]
    raw, swings = (np.array(part) for part in zip(*drawn, strict=True))
    sizes = np.ptp(raw[:, :, _QRS_START : _QRS_START + _WINDOW], axis=2)
    reach_s = _STEPS_PER_QRS * step_s
    readable = np.array([~overlaps(times - reach_s, times + reach_s, bad) for bad in unreadable])
    readable &= sizes > 0
    # Every beat was seen on some lead, if only at the edge of a readable stretch.
    readable |= ~readable.any(axis=0)
    scale = np.array([[_quantile(size[size > 0], 0.5)] for size in sizes])
    waves = (raw / scale[:, :, None]).astype(np.float32)
    views = (waves @ _views()).reshape(len(leads), len(times), -1, _WINDOW)

    alike = _similarity(views[:, :, _QRS], readable)
    normal = _normal_weights(views, readable, alike, timing[:, 0])
    np.fill_diagonal(alike, 0)
    weights = normal * (readable + np.float32(1e-6))
    features, p_wave, qrs_swing = _compare(waves, views, weights, alike, timing)
    return Shapes(features, readable, p_wave, (swings / scale / qrs_swing).astype(np.float32))


@cache
def _views() -> Singles:
    """Return the matrix that turns a beat into its six views, side by side.

    The waves lose the straight line that fits them best, which stands for the baseline. The ST
    view keeps its level above the start of the QRS.
    """
    points = np.eye(_POINTS)
    slopes = np.roll(points, -1, axis=1) - np.roll(points, 1, axis=1)
    p, qrs, t = (slice(start, start + _WINDOW) for start in (_P_START, _QRS_START, _T_START))
    line = np.vander(np.arange(_WINDOW), 2)
    level = np.eye(_WINDOW) - line @ np.linalg.pinv(line)
    views = (
        points[:, qrs] @ level,
        slopes[:, qrs],
        points[:, p] @ level,
        slopes[:, p] - slopes[:, p].mean(axis=1, keepdims=True),
        points[:, t] - points[:, _QRS_START - 2 : _QRS_START + 2].mean(axis=1, keepdims=True),
        points[:, t] @ level,
    )
    return np.hstack(views).astype(np.float32)


def _similarity(qrs: Singles, readable: BoolArray) -> Singles:
    """Return how alike each two QRS complexes are, from 0 to 1, over the leads that show both."""
    seen, place = readable.astype(np.float32), np.arange(qrs.shape[1])
    total = np.zeros((qrs.shape[1], qrs.shape[1]), dtype=np.float32)
    for lead, shown in zip(qrs, seen, strict=True):
        half_energy = _dot(lead, lead) / 2 + _TINY
        distance = 1 - lead @ lead.T / (half_energy[:, None] + half_energy)
        # Among the next three beats one is often of the same kind, whatever the ectopy.
        nearest = distance[place, (place + np.arange(1, 4)[:, None]) % len(place)].min(axis=0)
        noise = _quantile(nearest[shown > 0], 0.3) + _LEAST_DISTANCE
        total += distance * np.outer(shown / (_DIFFERENT_AT * noise), shown)
    # Beats that share no lead count as barely alike.
    distance = (total + np.float32(1e-4)) / (seen.T @ seen + np.float32(1e-4))
    alike: Singles = 1 / np.square(1 + np.square(distance))
    return alike


def _normal_weights(
    views: Singles, readable: BoolArray, alike: Singles, ectopic: Singles
) -> Singles:
    """Weigh each beat by how like it is to the commonest shape that is on time and narrow.

    In bigeminy half the beats are ectopic, and numbers alone do not tell which half.
    """
    slopes, qrs = views[:, :, _QRS_SLOPE], views[:, :, _QRS]
    sharpness = (_dot(slopes, slopes) + _TINY) / (_dot(qrs, qrs) + _TINY)
    sharpness /= np.array([[_quantile(lead, 0.7)] for lead in sharpness], dtype=np.float32)
    narrow = (sharpness.clip(0.3, 1) * readable).sum(axis=0) / readable.sum(axis=0)
    votes = ((1.02 - ectopic) ** 2 * narrow).astype(np.float32)
    weights: Singles = (alike[((alike @ votes) * votes).argmax()] + np.float32(1e-3)) * votes
    return weights


def _compare(
    waves: Singles, views: Singles, weights: Singles, alike: Singles, timing: Singles
) -> tuple[Singles, Singles, Singles]:
    """Return the features, the clarity of the P waves, and the swing of the normal QRS."""
    templates = _local_mean(waves, weights)
    usual = (templates @ _views()).reshape(views.shape)
    change = views - usual
    own, normal, difference = _dot(views, views), _dot(usual, usual), _dot(change, change)
    p_wave = normal[..., _P] / (difference[..., _P] + _TINY)
    floor = _LEAST_RESIDUE * normal[..., [_QRS]] + _TINY
    shared = (own + normal - difference) / 2
    own, normal, residue = own + floor, normal + floor, difference + floor
    correlation, gain = shared / np.sqrt(own * normal), np.log(own / normal)
    # Noise shows as roughness away from the QRS, which a true change of shape does not.
    bends = np.diff(waves, 2)
    away = (bends[..., : _QRS_START - 2], bends[..., _T_START:])
    noise = np.log(np.stack([_dot(part, part) for part in away], axis=2) / floor + 1)
    misfit = np.dstack((np.log(residue / normal), noise))
    usual_misfit = _local_mean(misfit, weights)
    excess = (misfit - usual_misfit) / 2

    sharpness = [np.log(energy[..., _QRS_SLOPE] / energy[..., _QRS]) for energy in (own, normal)]
    (centre, width), (usual_centre, usual_width) = _spread(views), _spread(usual)
    # A beat that is only mistimed differs from its template by the template's slope.
    lag = _dot(change[:, :, _QRS], usual[:, :, _QRS_SLOPE]) / normal[..., _QRS_SLOPE]

    # Ectopic beats repeat their shape and their timing, and noise does not.
    timing = np.broadcast_to(timing, (len(waves), *timing.shape))
    pair = [_QRS, _P_SLOPE]
    traits = (
        timing,
        excess[..., pair],
        correlation[..., pair],
        gain[..., _QRS],
        width - usual_width,
    )
    p_change = change[:, :, _P_SLOPE] / np.sqrt(residue[..., [_P_SLOPE]])
    same_p = (p_change @ p_change.swapaxes(1, 2)).astype(np.float32, copy=False)
    np.square(np.square(np.maximum(same_p, 0, out=same_p), out=same_p), out=same_p)
    np.einsum("lii->li", same_p)[:] = 0
    columns = (
        excess,
        usual_misfit / 3,
        np.arcsinh(gain),
        correlation,
        np.log(np.maximum(1.01 - correlation[..., [_QRS, _QRS_SLOPE]], 0.01)) / 2,
        np.log(normal[..., [_P, _T]] / normal[..., [_QRS]]) / 3 + 1,
        sharpness[0],
        2 * (sharpness[0] - sharpness[1]),
        2 * width - 2,
        3 * (width - usual_width),
        centre - usual_centre,
        np.arcsinh(5 * lag),
        _group_means(alike, np.dstack(traits)),
        _group_means(same_p, timing),
        np.broadcast_to(alike.max(axis=1), lag.shape),
        np.broadcast_to(np.append(np.float32(1), alike.diagonal(1)), lag.shape),
    )
    swing = np.abs(templates[..., _SWING_LAG:] - templates[..., :-_SWING_LAG]).max(axis=2)
    return np.dstack(columns).clip(-6, 6).astype(np.float32, copy=False), p_wave, swing + _TINY


def _spread(views: Singles) -> tuple[Singles, Singles]:
    """Return the centre in time of each QRS's slopes, and their spread about it."""
    offsets = np.linspace(-2.5, 2.5, _WINDOW, dtype=np.float32)
    moments = (np.abs(views[:, :, _QRS_SLOPE]) + _TINY) @ np.vander(offsets, 3).astype(np.float32)
    centre = moments[..., 1] / moments[..., 2]
    return centre, np.sqrt(np.maximum(moments[..., 0] / moments[..., 2] - centre**2, 0))


def _group_means(similarity: Singles, traits: Singles) -> Singles:
    """Return the mean traits of the beats like each beat, and then how many those are."""
    counted = np.dstack((traits, np.ones(traits.shape[:2], dtype=np.float32)))
    sums = similarity @ counted + counted / 4
    return np.dstack((sums[..., :-1] / sums[..., -1:], np.log(sums[..., -1]) / 2 - 1))


def _dot(one: Singles, other: Singles) -> Singles:
    products: Singles = np.einsum("...i,...i->...", one, other)
    return products


def _quantile(values: FloatArray | Singles, level: float) -> float:
    return float(np.sort(values)[int(level * len(values))]) if len(values) else 1.0


@kernel(reorder=True)
def _local_mean(values: Singles, weights: Singles) -> Singles:
    """Return for each lead and beat a weighted mean of the other beats, the near ones most."""
    leads, count, width = values.shape
    means = np.zeros_like(values)
    decay = np.float32(_TEMPLATE_DECAY)
    for lead in range(leads):
        totals = np.zeros(count, dtype=np.float32)
        for backward in (False, True):
            running, total = np.zeros(width, dtype=np.float32), np.float32(0)
            for place in range(count):
                beat = count - 1 - place if backward else place
                weight = weights[lead, beat]
                totals[beat] += total
                total = decay * total + weight
                for point in range(width):
                    means[lead, beat, point] += running[point]
                    running[point] = decay * running[point] + weight * values[lead, beat, point]
        for beat in range(count):
            for point in range(width):
                means[lead, beat, point] /= totals[beat]
    return means


def _read(
    lead: Lead, times: FloatArray, intervals_s: FloatArray, step_s: float
) -> tuple[FloatArray, FloatArray]:
    """Return each beat on the grid, and the steepest swing in the interval before it."""
    step, peaks = step_s * lead.fs, times * lead.fs
    lengths = np.minimum(intervals_s, _LONGEST_SEARCH * step_s) * lead.fs
    reach = _LONGEST_SEARCH * step + 4
    waves, swings = np.zeros((len(times), _POINTS)), np.zeros(len(times))
    start = 0
    while start < len(times):
        part = slice(start, int(np.searchsorted(peaks, peaks[start] + PIECE_SAMPLES, "right")))
        first = math.floor(peaks[start] - reach)
        samples = lead[first : math.ceil(peaks[part][-1] + reach)]
        _resample(samples, peaks[part] - first, lengths[part], step, waves[part], swings[part])
        start = part.stop
    return waves, swings


@kernel
def _resample(
    samples: FloatArray,
    peaks: FloatArray,
    lengths: FloatArray,
    step: float,
    waves: FloatArray,
    swings: FloatArray,
) -> None:
    """Fill `waves` with means over two steps, which damp mains hum, and fill `swings`.

    The samples must reach past every beat's grid and search. A missing sample repeats its
    neighbour. A beat whose R peak is missing stays flat.
    """
    sums = np.empty(math.ceil((_POINTS + 2) * step) + 3)
    lag = math.ceil(_SWING_LAG * step)
    for beat in range(len(peaks)):
        peak = peaks[beat]
        apex = math.floor(peak + 0.5)
        if math.isnan(samples[apex]):
            continue
        origin = peak + 0.5 - (_BEFORE + 1) * step
        first = math.floor(origin)
        # Heights are taken from the R peak, since a large offset would drown them in float32.
        for way in (-1, 1):
            height, place = 0.0, apex
            while 0 <= place - first < len(sums) - 1:
                if not math.isnan(samples[place]):
                    height = samples[place] - samples[apex]
                sums[place - first + 1] = height
                place += way
        sums[0] = 0
        for place in range(1, len(sums)):
            sums[place] += sums[place - 1]
        two_back = one_back = 0.0
        for point in range(_POINTS + 2):
            at = origin - first + point * step
            whole = int(at)
            total = sums[whole] + (at - whole) * (sums[whole + 1] - sums[whole])
            if point >= 2:
                waves[beat, point - 2] = (total - two_back) / (2 * step)
            two_back, one_back = one_back, total
        for place in range(apex - int(2 * lengths[beat] / 3), apex - int(lengths[beat] / 4)):
            swings[beat] = max(swings[beat], abs(samples[place] - samples[place - lag]))
