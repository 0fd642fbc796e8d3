"""Strips of ECG to learn from: real and invented hearts, disturbed in many ways."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from benchmarks import beat_records

FS = 360
LENGTH = 50 * FS
SHARES = {"mitdb": 0.47, "svdb": 0.15, "afpdb": 0.13, "invented": 0.17, "nothing": 0.08}


class Strip(NamedTuple):
    """Samples at FS, the beats, whether those are on this lead's apex, and how much it counts."""

    samples: np.ndarray
    beats: np.ndarray
    timed: bool
    weight: float = 1.0


class Sources(NamedTuple):
    """The recordings that strips are cut from."""

    mitdb: list
    svdb: list
    afpdb: list
    noise: dict


def load_sources(data):
    """Read the training share of each database."""
    noise = {
        kind: beat_records.load_noise(data, kind)[:, : beat_records.NOISE_TRAINING_SAMPLES]
        for kind in ("em", "ma", "bw")
    }
    noise = {kind: both / both.std(axis=1, keepdims=True) for kind, both in noise.items()}
    return Sources(
        [beat_records.load(data / "mitdb", name) for name in beat_records.MITDB_TRAINING],
        [beat_records.load(data / "svdb", name) for name in beat_records.SVDB_TRAINING],
        [beat_records.load(data / "afpdb", name, "qrs") for name in beat_records.AFPDB_TRAINING],
        noise,
    )


def make_strip(sources, rng):
    """Draw one strip."""
    kind = rng.choice(list(SHARES), p=list(SHARES.values()))
    if kind == "nothing":
        return Strip(_nothing(sources, rng).astype(np.float32), np.empty(0), False)
    if kind == "invented":
        strip = _invented(rng)
    else:
        strip = _real(getattr(sources, kind), rng, expert=kind != "afpdb")
    if kind == "mitdb" and rng.random() < 0.2:
        # Faults that really happened are rare among those made here, and worth more.
        return strip._replace(samples=strip.samples.astype(np.float32), weight=3.0)
    samples, beats = _disturbed(strip, sources, rng)
    if rng.random() < 0.15:
        length = rng.integers(2 * FS, 12 * FS)
        samples, beats = samples[:length], beats[beats < length]
    return Strip(samples.astype(np.float32), beats, strip.timed)


def _between(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _cut(samples, step, rng):
    """LENGTH samples from anywhere, `step` apart, and where they start."""
    span = int(LENGTH * step) + 2
    start = rng.integers(len(samples) - span)
    return np.interp(np.arange(LENGTH) * step, np.arange(span), samples[start:][:span]), start


def _real(records, rng, *, expert):
    while True:
        record = records[rng.integers(len(records))]
        lead = int(rng.random() < (0.35 if expert else 0.5))
        step = record.fs / FS * _between(rng, 0.75, 1.4)
        samples, start = _cut(record.leads[lead], step, rng)
        beats = (record.beats - start) / step
        beats = beats[(beats >= 0) & (beats < LENGTH)]
        flutter = (record.flutter[:, 0] < start + LENGTH * step) & (record.flutter[:, 1] > start)
        if flutter.any() or len(beats) < 10 or not np.isfinite(samples).all():
            continue
        # A machine's annotations are trusted only where they keep a steady rhythm.
        intervals = np.diff(beats) / np.median(np.diff(beats))
        steady = intervals.min() > 0.65 and intervals.max() < 1.4
        if expert or (steady and beats[0] < 1.2 * FS and beats[-1] > LENGTH - 1.2 * FS):
            return Strip(samples, beats, record.fs == FS and lead == 0)


_BEAT_TIME = np.arange(-0.4 * FS, 0.7 * FS) / FS


def _wave(centre, rise, fall=None):
    lag = _BEAT_TIME - centre
    return np.exp(-0.5 * (lag / np.where(lag < 0, rise, fall or rise)) ** 2)


def _beat_shape(rng, interval, *, wide):
    """A QRS complex with its T wave, and its largest deflection at time zero."""
    width = _between(rng, 0.016, 0.034) if wide else _between(rng, 0.005, 0.015)
    shape = _wave(0, width * rng.uniform(0.8, 1.25), width * rng.uniform(0.8, 1.25))
    shape -= rng.uniform(0, 0.7) ** 2 * _wave(-width * rng.uniform(2, 4), width)
    shape -= rng.uniform(0, 0.85) * _wave(
        width * rng.uniform(2.2, 4), width * rng.uniform(0.7, 1.5)
    )
    if rng.random() < 0.15:
        shape += rng.uniform(0.1, 0.6) * _wave(min(width * rng.uniform(3, 7), 0.08), 1.5 * width)
    if rng.random() < 0.1:
        shape += rng.uniform(-2, 2) * _wave(-rng.uniform(0.03, 0.07), 0.002)
    tall = rng.random() < 0.35
    height = rng.uniform(0.8, 1.2 if wide else 2.5) if tall else rng.uniform(0.05, 0.6)
    qt = rng.uniform(0.18, 0.36) * min(interval, 1.3) ** 0.5 + width
    t_width = max(rng.uniform(0.028, 0.07) * min(interval, 1) ** 0.5, 2 * width)
    sign = -1 if rng.random() < (0.8 if wide else 0.25) else 1
    return shape + sign * height * _wave(qt, t_width * rng.uniform(1, 1.5), t_width)


def _invented(rng):
    """Rates, rhythms and waves that the databases lack."""
    interval = 60 / _between(rng, 25, 260)
    count = int(2 * LENGTH / FS / interval) + 4
    swing = rng.uniform(0, 0.55) ** 2 * np.sin(np.arange(count) * rng.uniform(0.4, 2))
    scatter = rng.choice([0.01, 0.03, 0.25])
    intervals = interval * np.exp(swing + scatter * rng.standard_normal(count))
    pattern = rng.choice(["none", "some", "every"], p=[0.55, 0.3, 0.15])
    ectopic = np.zeros(count, bool)
    if pattern != "none":
        every = np.arange(count) % rng.integers(2, 4) == 0
        ectopic = every if pattern == "every" else rng.random(count) < 0.12
    times = np.cumsum(np.maximum(intervals, 0.22)) - rng.uniform(0, interval)
    times -= ectopic * np.clip(
        rng.uniform(0.1, 0.5) * intervals, 0, np.maximum(intervals - 0.28, 0)
    )

    usual = _beat_shape(rng, interval, wide=interval > 0.3 and rng.random() < 0.2)
    odd = _beat_shape(rng, interval, wide=interval > 0.3) * rng.choice([-1, 1])
    odd = usual if rng.random() < 0.25 else odd * _between(rng, 0.5, 4)
    lead_in = rng.uniform(0.11, 0.24) * min(interval, 1) ** 0.5
    p_wave = rng.uniform(-0.1, 0.35) * _wave(-lead_in, rng.uniform(0.016, 0.035))
    # Heart block leaves P waves with no beat.
    blocked = rng.random(count) < rng.choice([0, 0.3], p=[0.85, 0.15])
    heights = 1 + rng.uniform(0, 0.3) * np.sin(times * rng.uniform(1, 3))

    samples = np.zeros(LENGTH + 2 * len(_BEAT_TIME))
    places = np.rint(times * FS).astype(int)
    inside = (places >= 0) & (places < LENGTH)
    for k in np.flatnonzero(inside):
        beat = p_wave if blocked[k] else odd if ectopic[k] else usual + p_wave
        samples[places[k] : places[k] + len(beat)] += heights[k] * beat
    samples = samples[np.argmin(abs(_BEAT_TIME)) :][:LENGTH]
    if rng.random() < 0.08:
        flutter = signal.sawtooth(2 * np.pi * rng.uniform(4, 6) * np.arange(LENGTH) / FS, 0.7)
        samples += rng.uniform(0.03, 0.2) * flutter
    if rng.random() < 0.8:
        samples += _between(rng, 0.002, 0.08) * rng.standard_normal(LENGTH)
    return Strip(samples, places[inside & ~blocked].astype(float), True)


def _noise(sources, rng):
    """Noise of a random kind, whose size of 1 is about as harmful as motion at nst's 7 dB."""
    kinds = ["em", "ma", "bw", "coloured", "knocks", "tone"]
    kind = rng.choice(kinds, p=[0.58, 0.15, 0.03, 0.12, 0.1, 0.02])
    if kind in sources.noise:
        channel = sources.noise[kind][rng.integers(2)]
        piece = _cut(channel, _between(rng, 0.75, 1.35), rng)[0][:: rng.choice([-1, 1])]
        return rng.choice([-1, 1]) * (piece - piece.mean())
    if kind == "tone":
        return np.sin(2 * np.pi * _between(rng, 0.3, 70) * np.arange(LENGTH) / FS)
    if kind == "knocks":
        knocks = rng.standard_normal(LENGTH) * (rng.random(LENGTH) < _between(rng, 0.1, 3) / FS)
        decay, blunt = np.exp(
            -1 / FS / np.array([_between(rng, 0.04, 3), _between(rng, 1e-3, 0.03)])
        )
        return 2 * signal.lfilter([1 - blunt], np.poly([decay, blunt]), knocks)
    pole = np.exp(-2 * np.pi * _between(rng, 0.5, 200) / FS)
    piece = signal.lfilter([1], np.poly([pole] * rng.integers(1, 3)), rng.standard_normal(LENGTH))
    return 0.45 * piece / piece.std()


def _nothing(sources, rng):
    kind = rng.choice(["any", "hiss", "steps"], p=[0.6, 0.33, 0.07])
    if kind == "steps":
        period = FS * _between(rng, 0.3, 4)
        return (np.arange(LENGTH) / period % 1 < 0.5) + 0.01 * rng.standard_normal(LENGTH)
    samples = _noise(sources, rng) if kind == "any" else rng.standard_t(rng.uniform(4, 30), LENGTH)
    if rng.random() < 0.3:
        samples += _between(rng, 0.05, 1) * _noise(sources, rng)
    return np.round(samples * rng.uniform(0.7, 5)) if rng.random() < 0.2 else samples


def _stretch(rng, shortest_s, longest_s):
    start = rng.integers(LENGTH)
    return slice(start, start + int(FS * _between(rng, shortest_s, longest_s)))


def _disturbed(strip, sources, rng):
    samples, beats = strip.samples - np.median(strip.samples), strip.beats
    size = np.sqrt(beat_records.qrs_power(samples, beats.astype(int), FS))
    if rng.random() < 0.06:
        samples = samples + size * _tall_t_waves(beats, rng)
    if rng.random() < 0.12:
        samples[_stretch(rng, 3, 40)] *= _between(rng, 0.1, 6)
    lost = None
    if rng.random() < 0.12:
        lost = _stretch(rng, 2, 30)
        ends = samples[lost][[0, -1]]
        samples[lost] = np.linspace(*ends, len(samples[lost]))
        samples[lost] += size * _between(rng, 0.005, 3) * _noise(sources, rng)[lost]
        beats = beats[(beats < lost.start) | (beats >= lost.stop)]

    amount = rng.choice(["none", "steady", "bursts"], p=[0.3, 0.55, 0.15])
    if amount == "steady":
        samples += size * 10 ** (-rng.triangular(-13, -7, 14) / 20) * _noise(sources, rng)
    for _ in range(3 if amount == "bursts" else 0):
        burst = _stretch(rng, 0.3, 8)
        noise = _noise(sources, rng)[burst]
        samples[burst] += size * _between(rng, 0.4, 4) * noise * np.hanning(len(noise)) ** 0.3

    if rng.random() < 0.15:
        samples = signal.filtfilt(*signal.butter(3, rng.uniform(18, 45), fs=FS), samples)
    if rng.random() < 0.08:
        samples = signal.lfilter(*signal.butter(1, _between(rng, 0.5, 5), "high", fs=FS), samples)
    if rng.random() < 0.04:
        samples = np.clip(samples, *np.percentile(samples, [0.3, rng.uniform(97, 99.7)]))
    if rng.random() < 0.08:
        lost = _stretch(rng, 0.1, 10)
        samples[lost] = rng.choice([np.nan, 0, rng.uniform(-20, 20) * size])
        beats = beats[(beats < lost.start) | (beats >= lost.stop)]
    return samples, beats


def _tall_t_waves(beats, rng):
    scale = min(np.median(np.diff(beats)) / FS, 1) ** 0.5
    wave = _wave(rng.uniform(0.22, 0.34) * scale, rng.uniform(0.03, 0.06) * scale)
    waves = np.zeros(LENGTH + len(wave))
    for place in beats.astype(int):
        waves[place : place + len(wave)] += wave
    return rng.choice([-1, 1]) * rng.uniform(1.5, 6) * waves[np.argmin(abs(_BEAT_TIME)) :][:LENGTH]
