"""Draw the waves of beats on a common grid, and compare them with those of the usual beat."""

import math
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray
from cardiofeat.rr._evidence import (
    GAIN,
    P_GAIN,
    P_RESIDUE,
    P_SIZE,
    QRS_MISMATCH,
    SHARPNESS,
    SLOPE_MISMATCH,
    T_RESIDUE,
)

Waves: TypeAlias = NDArray[np.float32]

# In grid steps: the length of a wave's window, and where each starts from the R apex.
WINDOW = 24
P_START, QRS_START, T_START = -30, -11, 12
TINY = 1e-30


def describe(
    sums: FloatArray,
    shifts: FloatArray,
    fits: FloatArray,
    members: FloatArray,
    step: float,
    shapes: Waves,
) -> None:
    """Fill a row of `shapes` for each beat. The usual beat is the mean weighted by `members`."""
    waves = np.empty((len(sums), 3, WINDOW), dtype=np.float32)
    _draw(sums, shifts, step, waves)
    usual = (members.astype(np.float32) @ waves.reshape(len(sums), -1)).reshape(3, WINDOW)
    _compare(waves, usual, shapes)
    shapes[:, SLOPE_MISMATCH] = 1 - fits


@kernel
def resample(sums: FloatArray, start: float, step: float, wave: Waves) -> None:
    """Fill a wave, from `start` samples after the apex, with two-step sums, which damp hum."""
    origin = (len(sums) - 1) / 2 + start - step
    two_back = one_back = 0.0
    for point in range(len(wave) + 2):
        place = origin + point * step
        whole = int(place)
        total = sums[whole] + (place - whole) * (sums[whole + 1] - sums[whole])
        if point >= 2:
            wave[point - 2] = total - two_back
        two_back, one_back = one_back, total


@kernel(reorder=True)
def dot(one: Waves, other: Waves) -> float:
    """Return the sum of products over the first window of two waves."""
    total = np.float32(0)
    for point in range(WINDOW):
        total += one[point] * other[point]
    return float(total)


@kernel(reorder=True)
def _draw(sums: FloatArray, shifts: FloatArray, step: float, waves: Waves) -> None:
    """Resample the P wave, QRS and T wave, each less the line that stands for its baseline."""
    middle = (WINDOW - 1) / 2
    for beat in range(len(sums)):
        for part, start in enumerate((P_START, QRS_START, T_START)):
            wave = waves[beat, part]
            resample(sums[beat], start * step + shifts[beat], step, wave)
            mean = tilt = 0.0
            for point in range(WINDOW):
                mean += wave[point] / WINDOW
                tilt += wave[point] * (point - middle) * (12 / (WINDOW * (WINDOW * WINDOW - 1)))
            for point in range(WINDOW):
                wave[point] -= mean + tilt * (point - middle)


@kernel
def _compare(waves: Waves, usual: Waves, shapes: Waves) -> None:
    usual_p, usual_qrs, usual_t = usual[0], usual[1], usual[2]
    p_energy, qrs_energy = dot(usual_p, usual_p) + TINY, dot(usual_qrs, usual_qrs) + TINY
    t_energy, sharpness = dot(usual_t, usual_t), _roughness(usual_qrs) / qrs_energy + TINY
    for beat in range(len(waves)):
        p, qrs, t = waves[beat, 0], waves[beat, 1], waves[beat, 2]
        energy, shared_p = dot(qrs, qrs) + TINY, dot(p, usual_p)
        shapes[beat, QRS_MISMATCH] = 1 - dot(qrs, usual_qrs) / math.sqrt(energy * qrs_energy)
        shapes[beat, GAIN] = energy / qrs_energy
        shapes[beat, SHARPNESS] = _roughness(qrs) / energy / sharpness
        shapes[beat, P_SIZE] = p_energy / qrs_energy
        shapes[beat, P_GAIN] = shared_p / p_energy
        shapes[beat, P_RESIDUE] = (dot(p, p) - 2 * shared_p + p_energy) / qrs_energy
        shapes[beat, T_RESIDUE] = (dot(t, t) - 2 * dot(t, usual_t) + t_energy) / qrs_energy


@kernel(reorder=True)
def _roughness(wave: Waves) -> float:
    """Return the energy of a window's steps."""
    total = np.float32(0)
    for point in range(WINDOW - 1):
        change = wave[point + 1] - wave[point]
        total += change * change
    return float(total)
