"""Beat times with a chosen variability spectrum and ectopic beats."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import (
    MAX_DURATION_S,
    MS_PER_MINUTE,
    MS_PER_S,
    FloatArray,
    InputError,
    IntArray,
    LabelArray,
    RRSeries,
    SpeciesName,
    get_species,
    require_between,
    require_count,
    require_positive,
)

_SINUS, _ATRIAL, _VENTRICULAR = 0, 1, 2
_BEAT_KINDS = np.array(["normal", "atrial", "ventricular"])
# An ectopic beat comes after this share of the sinus interval.
_PREMATURITY = (0.58, 0.74)
# An atrial beat resets the sinus node, which then takes a little longer than usual.
_ATRIAL_PAUSE = 1.04
# Dense enough that linear interpolation loses under 0.2 % of a peak's power.
_POINTS_PER_CYCLE = 64
_SHORTEST_SHARE = 0.25
# The spectrum of an adult at rest, in units of the mean interval so that it suits any heart:
# cycles a beat, and the SD that the peak adds.
SLOW_WAVES = {0.016: 0.025, 0.08: 0.03}
RESTING_BREATH = (0.2, 0.025)


@dataclass(frozen=True, eq=False)
class SimulatedRR:
    """A simulated rhythm and its truth.

    Attributes
    ----------
    rr
        Every interval, with no labels, as a device would record them.
    nn
        The intervals between two sinus beats: what perfect cleaning would leave.
    beat_times
        Time of each beat in seconds.
    beat_kinds
        ``"normal"``, ``"atrial"`` or ``"ventricular"`` for each beat.
    spectrum
        The power in ms² that was put at each frequency in Hz.
    """

    rr: RRSeries
    nn: RRSeries
    beat_times: FloatArray
    beat_kinds: LabelArray
    spectrum: Mapping[float, float]


def rr(
    duration: float = 300.0,
    *,
    species: SpeciesName = "human",
    bpm: float | None = None,
    spectrum: Mapping[float, float] | None = None,
    peak_width: float = 0.1,
    atrial: float = 0.0,
    ventricular: float = 0.0,
    seed: int = 0,
) -> SimulatedRR:
    """Simulate an RR series with a chosen spectrum.

    Parameters
    ----------
    duration
        Length in seconds.
    species
        Sets the default heart rate.
    bpm
        Heart rate around which the intervals vary.
    spectrum
        Power in ms² at each peak frequency in Hz. The default is a VLF, an LF and an HF peak
        as at rest, scaled to the heart rate. Beats sample the wave, so a peak above half the
        heart rate folds back to a lower frequency, as it does in life.
    peak_width
        SD of each Gaussian peak, as a share of its frequency. 0 gives pure sines, of amplitude
        ``sqrt(2 * power)``.
    atrial, ventricular
        Share of the beats that are premature. Two never come in a row.
    seed
        The same seed gives the same series.

    Returns
    -------
    SimulatedRR
        The intervals, with the true kind of each beat.

    References
    ----------
    McSharry, Clifford, Tarassenko and Smith (2003), IEEE Transactions on Biomedical Engineering
    50, 289-294, for the idea of Gaussian peaks with random phases.

    Examples
    --------
    >>> truth = rr(600, bpm=60, spectrum={0.25: 612.5}, peak_width=0)
    >>> round(float(truth.rr.intervals.std()))
    25
    """
    duration = checked_duration(duration)
    mean_ms = mean_interval_ms(species, bpm)
    if spectrum is None:
        spectrum = scaled_spectrum(dict([*SLOW_WAVES.items(), RESTING_BREATH]), mean_ms)
    if not isinstance(spectrum, Mapping):
        raise InputError("spectrum must map Hz to ms², such as {0.1: 900, 0.25: 400}.")
    rng = seeded(seed)
    grid = time_grid(duration, mean_ms, max(map(_checked_frequency, spectrum), default=0.0))
    swing = spectral_wave(grid, spectrum, require_between(peak_width, "peak_width", 0, 1), rng)
    return rhythm(grid, mean_ms + swing, duration, spectrum, atrial, ventricular, rng)


def seeded(seed: int) -> np.random.Generator:
    """The random numbers of one simulation."""
    return np.random.default_rng(require_count(seed, "seed", minimum=0))


def checked_duration(duration: float) -> float:
    """Return the length of a simulation in seconds."""
    return require_between(require_positive(duration, "duration"), "duration", 0, MAX_DURATION_S)


def mean_interval_ms(species: SpeciesName, bpm: float | None) -> float:
    """The interval at the given heart rate, or at the species' usual one."""
    usual = get_species(species).typical_bpm
    return MS_PER_MINUTE / (usual if bpm is None else require_between(bpm, "bpm", 10, 1200))


def scaled_spectrum(waves: Mapping[float, float], mean_ms: float) -> dict[float, float]:
    """Turn cycles a beat and SDs relative to the mean interval into Hz and ms²."""
    return {cycles * MS_PER_S / mean_ms: (sd * mean_ms) ** 2 for cycles, sd in waves.items()}


def time_grid(duration: float, mean_ms: float, highest_hz: float) -> FloatArray:
    """Even times that cover the simulation and resolve its fastest wave."""
    if highest_hz > MS_PER_S / mean_ms:
        raise InputError(
            f"A wave of {highest_hz:g} Hz is faster than the heart rate. "
            "Pass a lower frequency, or a higher bpm."
        )
    step = min(mean_ms / MS_PER_S, 1 / (_POINTS_PER_CYCLE * highest_hz or 1))
    return np.arange(math.ceil(duration / step) + 2, dtype=np.float64) * step


def spectral_wave(
    grid: FloatArray, spectrum: Mapping[float, float], width: float, rng: np.random.Generator
) -> FloatArray:
    """A wave in ms with exactly the given power in each peak, and random phases."""
    frequencies = np.fft.rfftfreq(len(grid), grid[1])
    density = np.zeros(len(frequencies))
    wave = np.zeros(len(grid))
    for center, given in spectrum.items():
        power = require_between(given, "Each power in spectrum", 0, 1e8)
        # A peak narrower than the recording can resolve is a sine.
        if width * center < frequencies[1] / 2:
            phase = rng.uniform(0, 2 * np.pi)
            wave += math.sqrt(2 * power) * np.sin(2 * np.pi * center * grid + phase)
        else:
            shape = np.exp(-0.5 * ((frequencies[1:] - center) / (width * center)) ** 2)
            density[1:] += power * shape / shape.sum()
    phases = np.exp(2j * np.pi * rng.random(len(density)))
    return wave + np.fft.irfft(np.sqrt(density / 2) * phases, len(grid), norm="forward")


def rhythm(
    grid: FloatArray,
    sinus_ms: FloatArray,
    duration: float,
    spectrum: Mapping[float, float],
    atrial: float,
    ventricular: float,
    rng: np.random.Generator,
) -> SimulatedRR:
    """Place beats so that each sinus interval equals `sinus_ms` at the beat that ends it."""
    if sinus_ms.min() < _SHORTEST_SHARE * sinus_ms.mean():
        raise InputError("The spectrum makes some intervals nearly zero. Give it less power.")
    most_beats = int(duration * MS_PER_S / (sinus_ms.min() * _PREMATURITY[0])) + 2
    kinds = _beat_kinds(most_beats, atrial, ventricular, rng)
    prematurity = rng.uniform(*_PREMATURITY, most_beats)
    times = _place_beats(sinus_ms / MS_PER_S, float(grid[1]), duration, kinds, prematurity)
    if len(times) < 2:
        raise InputError(f"{duration:g} s hold fewer than two beats. Give a longer duration.")
    kinds = kinds[: len(times)]
    return SimulatedRR(
        rr=RRSeries.from_peaks(times, 1),
        nn=RRSeries.from_peaks(times, 1, normal=kinds == _SINUS),
        beat_times=times,
        beat_kinds=_BEAT_KINDS[kinds],
        spectrum=dict(spectrum),
    )


def _checked_frequency(frequency: float) -> float:
    return require_positive(frequency, "Each frequency in spectrum")


def _beat_kinds(
    count: int, atrial: float, ventricular: float, rng: np.random.Generator
) -> IntArray:
    atrial = require_between(atrial, "atrial", 0, 0.5)
    share = atrial + require_between(ventricular, "ventricular", 0, 0.5)
    require_between(share, "The sum of atrial and ventricular", 0, 0.5)
    kinds = np.full(count, _SINUS, dtype=np.int64)
    if share > 0:
        # At least one sinus beat between two ectopic ones, and 1 / share beats on average.
        where = 1 + np.cumsum(1 + rng.geometric(share / (1 - share), count))
        where = where[where < count]
        kinds[where] = np.where(rng.random(len(where)) * share < atrial, _ATRIAL, _VENTRICULAR)
    return kinds


@kernel
def _place_beats(
    sinus_s: FloatArray, step: float, duration: float, kinds: IntArray, prematurity: FloatArray
) -> FloatArray:
    times = np.empty(len(kinds))
    times[0] = node_fired = 0.6 * sinus_s[0]
    for beat in range(1, len(kinds)):
        interval = 0.0
        # The interval depends on the time at which it ends, so iterate to that fixed point.
        for _ in range(8):
            position = min((node_fired + interval) / step, len(sinus_s) - 1.001)
            left = int(position)
            interval = sinus_s[left] + (position - left) * (sinus_s[left + 1] - sinus_s[left])
        if kinds[beat - 1] == _ATRIAL:
            interval *= _ATRIAL_PAUSE
        times[beat] = node_fired + interval * (1.0 if kinds[beat] == _SINUS else prematurity[beat])
        # A ventricular beat does not reach the sinus node, hence its compensatory pause.
        node_fired = node_fired + interval if kinds[beat] == _VENTRICULAR else times[beat]
        if times[beat] + 0.4 * interval > duration:
            return times[:beat]
    return times
