"""Reduce an ECG at any rate to its smoothed slope, one value a tick."""

import math
from functools import lru_cache

import numpy as np

from cardiofeat._ml import Singles
from cardiofeat._native import kernel
from cardiofeat.core import FloatArray, InputError, Species, get_species, read_only

TICKS_PER_S = 100
# Two moving averages, over 1/50 and 1/60 s, cancel either mains with all of its harmonics.
MAINS_PERIODS_TICKS = (TICKS_PER_S / 50, TICKS_PER_S / 60)
SUPPORT_TICKS = 1 + sum(MAINS_PERIODS_TICKS)
PHASE_BITS = 6
PHASES = 2**PHASE_BITS
# With more of its samples missing than this, a tick counts as level.
MAX_MISSING_FRACTION = 0.3
# Under this, a QRS complex spans fewer than four samples. That is 40 Hz for a human.
MIN_SAMPLES_PER_TICK = 0.4
MAX_FS_HZ = 50_000.0

NEEDS_BEATS = (
    "HRV needs beats, which a heart-rate trace in bpm has averaged away: "
    "use the ECG waveform or the RR intervals."
)


def tick_seconds(species: Species) -> float:
    """The time that is to this species' QRS complex as 10 ms are to a human's."""
    return species.qrs_ms / get_species("human").qrs_ms / TICKS_PER_S


def samples_per_tick(fs: float, species: Species) -> float:
    """Refuse a rate that is too low to show a QRS complex, or too high to be meant."""
    tick = tick_seconds(species)
    if fs * tick < MIN_SAMPLES_PER_TICK:
        raise InputError(
            f"{fs:g} Hz is too slow to show the QRS complex of a {species.name}, which takes "
            f"{MIN_SAMPLES_PER_TICK / tick:.0f} Hz at the least and is best at {2.5 / tick:.0f} "
            f"or more. Check fs. {NEEDS_BEATS}"
        )
    if fs > MAX_FS_HZ:
        raise InputError(
            f"{fs:g} Hz is over the limit of {MAX_FS_HZ:,.0f} Hz. Check fs, or resample the ECG."
        )
    return fs * tick


class SlopeFilter:
    """Turn chunks of samples into the slopes of the ticks that they complete."""

    def __init__(self, samples_per_tick: float) -> None:
        self._step = samples_per_tick
        self._taps = _polyphase_taps(samples_per_tick)
        self.reach = self._taps.shape[1] // 2
        self._held = np.full(self.reach, np.nan)
        self._held_from = -self.reach
        self._received = 0
        self._tick = 0

    def push(self, samples: FloatArray, *, last: bool) -> Singles:
        """Take the next samples. After the `last`, the signal counts as missing."""
        # Only the seam with the chunk before is copied. The rest is filtered where it lies.
        seam = np.concatenate((self._held, samples[: 4 * self.reach]))
        parts = [self._advance(seam, self._held_from)]
        if len(samples) > 4 * self.reach:
            parts.append(self._advance(samples, self._received))
        self._received += len(samples)
        if last:
            padded = np.concatenate((self._held, np.full(self.reach + 1, np.nan)))
            parts.append(self._advance(padded, self._held_from))
        return np.concatenate(parts)

    def _advance(self, samples: FloatArray, origin: int) -> Singles:
        """Filter as far as these samples reach, and hold those that the next tick needs."""
        newest_centre = origin + len(samples) - self.reach - 2
        count = max(math.floor(newest_centre / self._step) + 1 - self._tick, 0)
        slope = np.empty(count, np.float32)
        _filter(read_only(samples), origin, self._taps, self._step, self._tick, slope)
        self._tick += count
        spent = max(math.floor(self._tick * self._step) - self.reach - origin, 0)
        self._held, self._held_from = samples[spent:].copy(), origin + spent
        return slope


@lru_cache(maxsize=16)
def _polyphase_taps(step: float) -> FloatArray:
    """A row of taps for each fraction of a sample by which a tick can follow a sample."""
    length = 4 * math.ceil((SUPPORT_TICKS * step + 3) / 4)
    per_tick = np.fft.rfftfreq(8 * length) * step
    response = 2j * np.sin(np.pi * per_tick)
    for period in MAINS_PERIODS_TICKS:
        response *= np.sinc(per_tick * period)
    centre = length // 2 - 1 + np.arange(PHASES)[:, None] / PHASES
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(8 * length) * centre)
    taps = np.fft.irfft(response.conj() * delay)[:, :length]
    return np.ascontiguousarray(taps - taps.mean(axis=1, keepdims=True))


@kernel(reorder=True)
def _filter(
    samples: FloatArray, origin: int, taps: FloatArray, step: float, tick: int, slope: Singles
) -> None:
    length = taps.shape[1]
    start = 1 - length // 2 - origin
    for i in range(len(slope)):
        place = int((tick + i) * step * PHASES + 0.5)
        phase = np.uint64(place & (PHASES - 1))
        first = np.uint64((place >> PHASE_BITS) + start)
        # Measured from a sample of its own, a level stretch gives exactly zero at any offset.
        level = samples[first]
        total = 0.0
        for k in range(np.uint64(length)):
            total += taps[phase, k] * (samples[first + k] - level)
        if math.isnan(total):
            total = _across_missing(samples, int(first), taps, int(phase))
        slope[i] = total


@kernel
def _across_missing(samples: FloatArray, first: int, taps: FloatArray, phase: int) -> float:
    """Filter with a straight line across a few missing samples."""
    length = taps.shape[1]
    total, level, known, missing = 0.0, 0.0, -1, length
    for k in range(length):
        if math.isnan(samples[first + k]):
            continue
        if known < 0:
            level, known = samples[first + k], k
        before, here = samples[first + known] - level, samples[first + k] - level
        for j in range(known + 1, k + 1):
            total += taps[phase, j] * (before + (here - before) * (j - known) / (k - known))
        known = k
        missing -= 1
    if missing > MAX_MISSING_FRACTION * length:
        return 0.0
    for j in range(known + 1, length):
        total += taps[phase, j] * (samples[first + known] - level)
    return total
