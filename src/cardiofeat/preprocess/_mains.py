"""Find mains hum in an ECG, and carry it on where there are no samples."""

import numpy as np

from cardiofeat._numeric import bridged
from cardiofeat.core import ECG, BoolArray, FloatArray

MAINS_HZ = (50.0, 60.0)
HARMONICS = (1, 2, 3)
# Hum that folds down to less than this lies among the frequencies of the QRS complex.
LOWEST_LINE_HZ = 35.0
SEGMENT_S = 2.0
MIN_DURATION_S = 0.5
MAX_SEGMENTS = 200
LINE_WIDTH_HZ = 0.6
SURROUNDINGS_HZ = 6.0
# The power of a line over the median around it. A regular pulse has harmonics of up to 4.
MIN_PROMINENCE = 6.0
# Hum is measured over this long beside a gap, which is too short for the mains to drift in phase.
BESIDE_GAP_S = 0.4
# A shorter gap hides too little of a cycle to make a notch ring.
MIN_GAP_S = 0.004


def hum_frequencies(mains: float, fs: float) -> list[float]:
    """Where hum appears at this rate: the mains, folded if need be, and its harmonics."""
    folded = abs(mains - fs * round(mains / fs))
    if folded < LOWEST_LINE_HZ:
        return []
    return [folded, *(mains * n for n in HARMONICS[1:] if mains * n < fs / 2)]


def find_mains(record: ECG) -> float | None:
    """Return 50 or 60, whichever stands out more in the spectrum, or None if neither does."""
    if record.duration < MIN_DURATION_S or record.fs < 2 * LOWEST_LINE_HZ:
        return None
    length = min(round(SEGMENT_S * record.fs), len(record))
    count = min(2 * len(record) // length - 1, MAX_SEGMENTS)
    taper = np.hanning(length)
    power = np.zeros(length // 2 + 1)
    for start in np.linspace(0, len(record) - length, count).astype(int):
        segment, _ = bridged(record.samples[start : start + length])
        power += np.abs(np.fft.rfft((segment - segment.mean()) * taper)) ** 2

    frequency = np.fft.rfftfreq(length, 1 / record.fs)
    found, best = None, MIN_PROMINENCE
    for mains in MAINS_HZ:
        for line in hum_frequencies(mains, record.fs)[:1]:
            distance = np.abs(frequency - line)
            peak = power[distance <= max(LINE_WIDTH_HZ, distance.min())].max()
            floor = np.median(power[distance <= SURROUNDINGS_HZ]) + 1e-12 * power.max()
            if peak > best * floor:
                found, best = mains, peak / floor
    return found


def bridged_with_hum(
    samples: FloatArray, fs: float, lines: list[float], reach: int
) -> tuple[FloatArray, BoolArray]:
    """Like `bridged`, but the hum runs on into each gap from either side.

    In a gap under `reach` samples the two sides fade into each other.
    Hum that stopped at a gap would get past a notch for some tenths of a second beside it.
    """
    filled, missing = bridged(samples)
    gaps = np.flatnonzero(np.diff(missing, prepend=False, append=False)).reshape(-1, 2)
    bank = round(BESIDE_GAP_S * fs)
    phases = 2 * np.pi * np.outer(np.arange(-bank, reach), lines) / fs
    waves = np.hstack((np.cos(phases), np.sin(phases)))
    for start, stop in gaps[gaps[:, 1] - gaps[:, 0] > MIN_GAP_S * fs]:
        short = stop - start < reach
        share = np.linspace(1, 0, stop - start + 2)[1:-1] if short else np.ones(reach // 2)
        # The second side is the first with time reversed.
        for step, edge in ((1, start), (-1, len(samples) - stop)):
            gap = filled[start:stop][::step]
            hum = _hum_after(samples[::step][max(edge - bank, 0) : edge], waves, bank)
            # The straight line starts from a sample that holds hum already.
            gap[: len(share)] += share * (hum[1 : len(share) + 1] - hum[0])
    return filled, missing


def _hum_after(before: FloatArray, waves: FloatArray, bank: int) -> FloatArray:
    """Fit the waves to the end of `before`, and return them from its last sample on."""
    # Fitting the steps between samples keeps the baseline and the slow waves out of it.
    steps, wave_steps = np.diff(before), np.diff(waves[bank - len(before) : bank], axis=0)
    known = ~np.isnan(steps)
    if np.count_nonzero(known) < bank / 2:
        return np.zeros(len(waves) - bank + 1)
    sizes = np.linalg.lstsq(wave_steps[known], steps[known], rcond=0.01)[0]
    return np.asarray(waves[bank - 1 :] @ sizes)
