"""Rhythms with known faults, to train the adaptive rule on: real or simulated sinus intervals,
with ectopic beats and detection errors put in."""

from typing import NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.rmssd_windows import sinus_days

FAULTS = ("ventricular", "atrial", "interpolated", "run", "missed", "extra", "shifted", "pause")
REPEATING = {"ventricular", "atrial", "missed", "extra"}
FAULT_SHARES = np.array([3, 3, 0.3, 0.5, 1.2, 1, 0.5, 0.5])


class Rhythm(NamedTuple):
    """Beat times in seconds, which beats are faulty, and which come after a lost beat."""

    times: np.ndarray
    faulty: np.ndarray
    after_loss: np.ndarray


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def simulated_sinus(rng, count):
    """Intervals near 1 s, from a metronome to the deep and lopsided swings of a resting dog."""
    slow = lfilter([1], [1, -1.6, 0.72], rng.normal(size=count + 50))[50:]
    logs = slow / slow.std() * log_uniform(rng, 0.002, 0.06)
    logs += rng.normal(size=count) * log_uniform(rng, 0.0005, 0.075)
    logs += np.linspace(-1, 1, count) * rng.normal() * min(0.2, count / 1000)
    if rng.random() < 0.15:
        # The heart rate moves to another level within a few beats, as on standing up.
        since = (np.arange(count) - rng.integers(count)) / log_uniform(rng, 1, 8)
        logs += rng.uniform(-0.2, 0.2) * np.tanh(since)

    depth = rng.uniform(0.08, 0.42) if rng.random() < 0.45 else log_uniform(rng, 0.003, 0.1)
    breath_s = log_uniform(rng, 2.8 if depth > 0.08 else 2.1, 12)
    breath_s = max(3, round(breath_s)) if rng.random() < 0.15 else breath_s
    sharpness = rng.choice([0.01, 0.01, 1.5, 3])
    unevenness = rng.choice([0, 0.05, 0.2])
    by_beat = rng.random() < 0.4
    phase, intervals = rng.random(), np.exp(logs)
    for beat, wobble in enumerate(1 + unevenness * rng.normal(size=count)):
        wave = np.tanh(sharpness * np.sin(2 * np.pi * phase)) / np.tanh(sharpness)
        intervals[beat] *= 1 + depth * wave
        phase += (1 if by_beat else intervals[beat]) * wobble / breath_s
    return intervals


def training_days(data):
    """The intervals of nine healthy days, with NaN for each that is not normal."""
    return [
        np.where(
            (day.labels == "normal") & (abs(day.intervals - 1000) < 700), day.intervals, np.nan
        )
        for day in sinus_days(data, held_out=False)
    ]


def real_sinus(rng, count, days):
    """A stretch of one of the days, with its variability made weaker or stronger."""
    while True:
        day = days[rng.integers(len(days))]
        start = rng.integers(len(day) - count)
        logs = np.log(day[start : start + count])
        # Calm stretches fill most of a day, and teach the least.
        if np.isfinite(logs).all() and rng.random() < np.diff(logs).std() / 0.06:
            return np.exp((logs - logs.mean()) * rng.uniform(0.6, 1.4))


def with_faults(rng, sinus):
    """Put faults of a few kinds into sinus intervals, at a rate from none to every other beat."""
    rate = 0 if rng.random() < 0.25 else log_uniform(rng, max(0.004, 0.7 / len(sinus)), 0.25)
    shares = rng.dirichlet(FAULT_SHARES / 3)
    coupling = rng.uniform(0.5, 0.86)
    repeats, every = rng.choice([0, 0, 0, 0.6, 0.9]), rng.choice([1, 1, 2, 3])
    rows = [(0.0, False, False)]
    place, due, fault = 0, -1, FAULTS[0]
    while place < len(sinus) - 1:
        if place != due and rng.random() >= rate:
            rows.append((sinus[place], False, False))
            place += 1
            continue
        if place != due:
            fault = rng.choice(FAULTS, p=shares)
        usual = np.mean(sinus[max(0, place - 3) : place + 1])
        early = min(coupling * rng.normal(1, 0.06) * usual, 0.92 * sinus[place])
        added, used = _fault(rng, fault, early, sinus[place], sinus[place + 1])
        rows += added
        place += used
        if fault in REPEATING and rng.random() < repeats:
            due = place + every - 1
    steps, faulty, after_loss = map(np.array, zip(*rows, strict=True))
    return Rhythm(np.cumsum(steps), faulty, after_loss)


def _fault(rng, fault, early, first, second):
    """Return rows of (interval, its beat is faulty, it hides a beat), and the intervals used up."""
    match fault:
        case "ventricular":
            return [(early, True, False), (first + second - early, False, False)], 2
        case "atrial":
            return [(early, True, False), (second * rng.uniform(0.97, 1.25), False, False)], 2
        case "interpolated":
            cut = first * rng.uniform(0.4, 0.6)
            return [(cut, True, False), (first * rng.uniform(1, 1.15) - cut, False, False)], 1
        case "run":
            pace = min(early, 0.7 * first) * rng.normal(
                1, 0.07, rng.choice([2, 2, 2, 2, 3, 3, 4, 7, 14])
            )
            pause = second * rng.uniform(1, 1.5)
            return [*((step, True, False) for step in pace), (pause, False, False)], 2
        case "missed":
            return [(first + second * rng.choice([1, 1, 1, 1, 1, 2, 3]), False, True)], 2
        case "extra":
            cuts = np.diff([0, *np.sort(rng.uniform(0.12, 0.88, rng.choice([1, 1, 1, 2]))), 1])
            *pieces, rest = first * np.maximum(cuts, 0.05)
            return [*((piece, True, False) for piece in pieces), (rest, False, False)], 1
        case "shifted":
            shift = min(first, second) * rng.uniform(0.08, 0.35) * rng.choice([-1, 1])
            return [(first + shift, True, False), (second - shift, False, False)], 2
        case _:
            return [(max(first, second) * (1 + log_uniform(rng, 0.35, 2)), False, True)], 2
