"""Find heartbeats with a matched filter that is learned from the recording itself.

Each channel is modelled as one shape, repeated at every beat, in coloured noise whose strength
changes with time. A rough guess at the beats gives a shape, and the shape gives better beats. Of
many first guesses, the one that ends with the highest likelihood is kept.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d, maximum_filter1d, uniform_filter1d

from cardiofeat.core import FloatArray, IntArray

from ._channels import apply_filter, heart_channels, noise_weights, whitening_filter
from ._sequence import best_sequence, interval_log_prior

_FIRST_INTERVALS_S = (0.45, 0.7, 1.1)
_SECOND_INTERVALS_S = (0.4, 0.6, 0.85, 1.2, 1.8)
_GUESS_SPREAD = 0.12
# A first guess weights its cue about as much as the rhythm.
_GUESS_SNR = 4.0
_SHARP_PULSE_S = 0.02
_BLUNT_PULSE_S = 0.06
_LOUDNESS_S = 0.025
_SCALE_WINDOW_S = 2.0
# At each stage: how many guesses go on, and for how many rounds.
_STAGES = ((8, 1), (3, 3), (1, 4))
_FEWEST_BEATS = 4
_SLOWEST_BPM = 20.0

# Long enough for the pulse and both heart sounds.
_SHAPE_S = 0.7
_SHAPE_SHARE_OF_INTERVAL = 0.9
_SHAPE_SMOOTHING_S = 0.1
_ONSET_SHARE = 0.25
_RHYTHM_SPREAD = 0.05
# An interval this many times the median probably hides a beat, so the prior leaves it out.
_MISSED_BEAT_RATIO = 1.7
# The second heart sound moves by about this much either way with the heart rate.
_SYSTOLE_SPREAD_S = 0.05


@dataclass(frozen=True)
class BeatModel:
    """The fit of one set of beats. `best_sequence` describes the four arrays."""

    beats: IntArray
    sizes: FloatArray
    snr: FloatArray
    prior: FloatArray
    overlap: FloatArray
    log_likelihood: float
    # Samples from a beat's mark to the first strong part of its shape.
    onset: int


def match_beats(i: FloatArray, q: FloatArray, fs: float) -> tuple[FloatArray, FloatArray]:
    """Return the time in seconds and the SNR of each beat in about a minute of finite samples."""
    if np.ptp(i) == 0 and np.ptp(q) == 0:
        return np.empty(0), np.empty(0)
    channels, rate = heart_channels(i, q, fs)
    guesses = (
        guess for cue in _cues(channels, rate) for guess in _guesses(cue, _FIRST_INTERVALS_S, rate)
    )
    model = _best_of(guesses, channels, rate)
    if model is None:
        return np.empty(0), np.empty(0)
    # A shape that was learned at twice or half the true rate is still a better cue than any.
    model = (
        _best_of((model.beats, *_guesses(model.sizes, _SECOND_INTERVALS_S, rate)), channels, rate)
        or model
    )
    marks = _between_samples(model.sizes * model.snr, model.beats)
    return (marks + model.onset) / rate, model.snr[model.beats]


def _cues(channels: list[FloatArray], rate: float) -> list[FloatArray]:
    """Return traces that would peak at the beats, whichever way and how sharply the chest moves."""

    def standardized(trace: FloatArray, smoothing_s: float) -> FloatArray:
        window = round(_SCALE_WINDOW_S * rate)
        smooth = gaussian_filter1d(trace, smoothing_s * rate)
        smooth -= uniform_filter1d(smooth, window)
        return np.asarray(smooth / np.sqrt(np.abs(uniform_filter1d(smooth**2, window)) + 1e-12))

    pulse, *sounds = channels
    sharp, blunt = standardized(pulse, _SHARP_PULSE_S), standardized(pulse, _BLUNT_PULSE_S)
    loudness = sum(standardized(trace, _LOUDNESS_S) for trace in (np.abs(sharp), *sounds))
    return [loudness / 4 + sharp / 2, loudness / 4 - sharp / 2, blunt / 2, -blunt / 2]


def _guesses(cue: FloatArray, intervals_s: Iterable[float], rate: float) -> Iterator[IntArray]:
    snr = np.full(len(cue), _GUESS_SNR)
    for interval_s in intervals_s:
        prior = interval_log_prior(np.array([interval_s * rate]), _GUESS_SPREAD, rate)
        yield best_sequence(cue, snr, prior, np.zeros(len(prior)), rate)


def _best_of(
    guesses: Iterable[IntArray], channels: list[FloatArray], rate: float
) -> BeatModel | None:
    fewest = _fewest_beats(channels, rate)
    models = [fit_beat_model(channels, beats, rate) for beats in guesses if len(beats) >= fewest]
    for survivors, rounds in _STAGES:
        models.sort(key=lambda model: -model.log_likelihood)
        models = [_improve(model, channels, rate, rounds) for model in models[:survivors]]
    return models[0] if models else None


def _improve(model: BeatModel, channels: list[FloatArray], rate: float, rounds: int) -> BeatModel:
    for _ in range(rounds):
        beats = best_sequence(model.sizes, model.snr, model.prior, model.overlap, rate)
        if len(beats) < _fewest_beats(channels, rate) or np.array_equal(beats, model.beats):
            break
        model = fit_beat_model(channels, beats, rate)
    return model


def _fewest_beats(channels: list[FloatArray], rate: float) -> float:
    """A shape from a handful of beats fits their noise, and would win for that."""
    return max(_FEWEST_BEATS, len(channels[0]) / rate * _SLOWEST_BPM / 60)


def _between_samples(match: FloatArray, peaks: IntArray) -> FloatArray:
    """Return the top of the parabola through each peak and its neighbours."""
    before, here, after = match[peaks - 1], match[peaks], match[peaks + 1]
    bend = np.minimum(before - 2 * here + after, -1e-12)
    return np.asarray(peaks + np.clip((before - after) / (2 * bend), -1, 1))


def fit_beat_model(channels: list[FloatArray], beats: IntArray, rate: float) -> BeatModel:
    """Estimate the shape and the noise of each channel, given the beats."""
    count = len(channels[0])
    intervals = np.diff(beats)
    usual = float(np.median(intervals))
    prior = interval_log_prior(
        intervals[intervals < _MISSED_BEAT_RATIO * usual].astype(np.float64), _RHYTHM_SPREAD, rate
    )
    log_likelihood = prior[np.minimum(intervals, len(prior) - 1)].sum()
    length = round(min(_SHAPE_S * rate, _SHAPE_SHARE_OF_INTERVAL * usual))
    first, shapes, onset = _shapes(channels, beats, length, rate)
    match, snr, overlap = np.zeros(count), np.full(count, 1e-12), np.zeros(len(prior))
    for channel, shape in zip(channels, shapes, strict=True):
        noise = channel - _repeat(shape, beats + first, count)
        taps = whitening_filter(noise, noise_weights(noise, rate), rate)
        white_noise, white_shape = apply_filter(taps, noise), np.convolve(shape, taps)
        weights = noise_weights(white_noise, rate)
        log_likelihood += 0.5 * (np.log(weights) - weights * white_noise**2).sum()
        match += _slide(weights * apply_filter(taps, channel), white_shape, first)
        snr += _slide(weights, white_shape**2, first)
        shared = np.correlate(white_shape, white_shape, "full")[len(white_shape) - 1 :]
        overlap[: len(shared)] += weights.max() * shared
    overlap = np.maximum(overlap, 0) / (overlap[0] + 1e-12)
    overlap = maximum_filter1d(overlap, 2 * round(_SYSTOLE_SPREAD_S * rate) + 1)
    return BeatModel(beats, match / snr, snr, prior, overlap, log_likelihood, onset)


def _shapes(
    channels: list[FloatArray], beats: IntArray, length: int, rate: float
) -> tuple[int, list[FloatArray], int]:
    """Average the channels about the beats, and keep the `length` samples that hold the most.

    Returns the lag at which the shapes begin, the shapes, and the lag of their onset.
    """
    around = beats[:, None] + np.arange(2 * length + 1)
    smoothing = round(_SHAPE_SMOOTHING_S * rate)
    shapes = [_average(np.pad(channel, length)[around], smoothing) for channel in channels]
    energy = np.sum(np.square(shapes), axis=0)
    # The slight taper centres a shape that is shorter than its window.
    start = int(np.argmax(np.convolve(energy, np.hanning(length + 2)[1:-1] ** 0.2, "valid")))
    kept = slice(start, start + length)
    profile = gaussian_filter1d(energy, smoothing / 5)[kept]
    onset = start - length + int(np.argmax(profile >= _ONSET_SHARE * profile.max()))
    return start - length, [shape[kept] for shape in shapes], onset


def _average(cuts: FloatArray, smoothing: int) -> FloatArray:
    """Average the rows, with less weight for loud ones, and shrink what is within its own error."""
    power = (cuts**2).mean(axis=1)
    weights = 1 / np.maximum(power, np.median(power) + 1e-12)
    weights /= weights.sum()
    mean = weights @ cuts
    error = uniform_filter1d(weights**2 @ (cuts - mean) ** 2, smoothing)
    strength = np.abs(uniform_filter1d(mean**2, smoothing)) + 1e-30
    return np.asarray(mean * np.clip(1 - error / strength, 0, 1))


def _repeat(shape: FloatArray, starts: IntArray, count: int) -> FloatArray:
    """Return `count` samples with a copy of the shape at each start."""
    places = (starts[:, None] + np.arange(len(shape))).ravel()
    inside = (places >= 0) & (places < count)
    return np.asarray(np.bincount(places[inside], np.tile(shape, len(starts))[inside], count))


def _slide(signal: FloatArray, shape: FloatArray, first: int) -> FloatArray:
    """Return, for each sample, the product of the signal with a shape that begins `first` later."""
    padded = np.pad(signal, len(shape))
    return np.correlate(padded, shape, "valid")[len(shape) + first :][: len(signal)]
