"""Variational mode decomposition.

The method mirrors a signal at both ends and works on its Fourier transform. That transform is the
signal's DCT-II times a fixed phase, so everything here is real, and half the size.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiofeat._native import kernel
from cardiofeat.core import (
    ECG,
    BoolArray,
    ECGLike,
    FloatArray,
    InputError,
    as_ecg,
    as_vector,
    require_count,
    require_positive,
)

MAX_MODES = 1000
MAX_SWEEPS = 1_000_000
# Modes times samples: 4 GB of result.
MAX_VALUES = 500_000_000


@dataclass(frozen=True, eq=False)
class VMDResult:
    """A signal taken apart into narrow-band modes.

    Attributes
    ----------
    modes
        A row for each mode, in the signal's unit.
    center_frequencies
        The centre of each mode in Hz.
    sweeps
        How many sweeps ran. If it is `max_sweeps`, the modes had not settled.

    Examples
    --------
    >>> vmd(np.sin(np.arange(500)), 250, modes=2, alpha=2000).modes.shape
    (2, 500)
    """

    modes: FloatArray
    center_frequencies: FloatArray
    sweeps: int


def vmd(
    signal: ECGLike,
    fs: float | None = None,
    *,
    modes: int,
    alpha: float,
    tau: float = 0.0,
    initial_frequencies: ArrayLike | None = None,
    fixed: ArrayLike = (),
    tolerance: float = 1e-7,
    max_sweeps: int = 499,
) -> VMDResult:
    """Take a signal apart into narrow-band modes (Dragomiretskiy and Zosso, 2014).

    A sweep gives each mode what the others leave of the spectrum, weighted by
    ``1 / (1 + alpha * (f - centre)**2)``, and then moves its centre to its mean frequency.
    Here f is in cycles a sample, and `alpha` is that of vmdpy, twice that of the article.

    Parameters
    ----------
    signal
        Any evenly sampled signal, with no sample missing.
    fs
        Sampling rate in Hz, if `signal` is an array.
    modes
        The number of modes.
    alpha
        The larger it is, the narrower the modes. 2000 is a common choice.
    tau
        How hard the modes are pushed to add up to the signal. With 0, noise may be left out.
    initial_frequencies
        Where each mode starts, in Hz. By default they are spread evenly from 0 towards fs / 2.
    fixed
        Indices of the modes that keep their centre; ``[0]`` holds the first at 0 Hz.
    tolerance
        Stop once a sweep changes the modes by less than this (a sum of squares over the mirrored
        signal's positive frequencies, so it depends on the signal's unit). With 0, never.
    max_sweeps
        Stop after this many sweeps in any case.

    Returns
    -------
    VMDResult
        The modes, their centre frequencies and the number of sweeps.

    References
    ----------
    Dragomiretskiy and Zosso (2014), IEEE Transactions on Signal Processing 62, 531-544.

    Examples
    --------
    >>> t = np.arange(1000) / 250
    >>> tones = np.cos(2 * np.pi * 5 * t) + 0.5 * np.cos(2 * np.pi * 40 * t)
    >>> vmd(tones, 250, modes=2, alpha=2000).center_frequencies.round()
    array([ 5., 40.])
    """
    source = as_ecg(signal, fs)
    n_modes = require_count(modes, "modes")
    sweeps = require_count(max_sweeps, "max_sweeps")
    require_size(n_modes, len(source), sweeps)
    if np.isnan(source.samples).any():
        raise InputError("The signal has missing samples. Fill them, or take a stretch without.")
    rows, centres, n_sweeps = decompose(
        source.samples,
        _initial_centres(initial_frequencies, n_modes, source),
        _fixed_mask(fixed, n_modes),
        alpha=require_positive(alpha, "alpha"),
        tau=0.0 if tau == 0 else require_positive(tau, "tau"),
        change_weights=np.ones(len(source), dtype=np.complex128),
        tolerance=-1.0 if tolerance == 0 else require_positive(tolerance, "tolerance"),
        max_sweeps=sweeps,
    )
    if not np.isfinite(rows).all():
        raise InputError("The decomposition diverged. Lower tau, or scale the signal down.")
    return VMDResult(rows, centres * source.fs, n_sweeps)


def require_size(n_modes: int, n_samples: int, sweeps: int) -> None:
    """Refuse a decomposition that would take more time or memory than anyone means to give it."""
    if n_modes > MAX_MODES or sweeps > MAX_SWEEPS or n_modes * n_samples > MAX_VALUES:
        raise InputError(
            f"The limits are {MAX_MODES:,} modes, {MAX_SWEEPS:,} sweeps and {MAX_VALUES:,} values "
            "in all modes together. Ask for fewer, or split the signal."
        )


def _initial_centres(frequencies: ArrayLike | None, n_modes: int, source: ECG) -> FloatArray:
    if frequencies is None:
        return np.arange(n_modes, dtype=np.float64) * (0.5 / n_modes)
    centres: FloatArray = as_vector(frequencies, "initial_frequencies") / source.fs
    if len(centres) != n_modes or not ((centres >= 0) & (centres <= 0.5)).all():
        raise InputError(
            f"initial_frequencies must be {n_modes} frequencies from 0 to {source.fs / 2:g} Hz."
        )
    return centres


def _fixed_mask(fixed: ArrayLike, n_modes: int) -> BoolArray:
    indices = as_vector(fixed, "fixed")
    if not np.isin(indices, np.arange(n_modes)).all():
        raise InputError(f"fixed must list indices of modes, from 0 to {n_modes - 1}.")
    return np.isin(np.arange(n_modes), indices)


def decompose(
    samples: FloatArray,
    centres: FloatArray,
    fixed: BoolArray,
    *,
    alpha: float,
    tau: float,
    change_weights: NDArray[np.complex128],
    tolerance: float,
    max_sweeps: int,
) -> tuple[FloatArray, FloatArray, int]:
    """The modes, their centres in cycles a sample, and the number of sweeps run.

    The stop test sums the squared change at each frequency times `change_weights`.
    """
    from scipy.fft import dct, idct

    spectra, centres = np.zeros((len(centres), len(samples))), centres.copy()
    weights = np.stack((change_weights.real, change_weights.imag)) / (2 * len(samples))
    sweeps = _sweep(
        dct(samples), spectra, centres, fixed, alpha, tau, weights, tolerance, max_sweeps
    )
    return idct(spectra), centres, sweeps


@kernel(reorder=True)
def _sweep(
    residual: FloatArray,
    spectra: FloatArray,
    centres: FloatArray,
    fixed: BoolArray,
    alpha: float,
    tau: float,
    weights: FloatArray,
    tolerance: float,
    max_sweeps: int,
) -> int:
    n_bins = len(residual)
    half_multiplier = np.zeros(n_bins)
    for sweep in range(max_sweeps):
        change_real = change_imag = 0.0
        for k in range(len(centres)):
            mode, centre = spectra[k], centres[k]
            power = moment = 0.0
            for j in range(n_bins):
                frequency = j * (0.5 / n_bins)
                left = residual[j] + mode[j]
                new = (left - half_multiplier[j]) / (1 + alpha * (frequency - centre) ** 2)
                change = (new - mode[j]) ** 2
                change_real += change * weights[0, j]
                change_imag += change * weights[1, j]
                mode[j], residual[j] = new, left - new
                power += new * new
                moment += frequency * new * new
            if power > 0 and not fixed[k]:
                centres[k] = moment / power
        for j in range(n_bins):
            half_multiplier[j] -= 0.5 * tau * residual[j]
        if np.hypot(change_real, change_imag) <= tolerance:
            return sweep + 1
    return max_sweeps
