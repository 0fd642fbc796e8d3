"""Modified VMD: ten modes, five of them held on the frequencies of shockable rhythms."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from cardiofeat._native import kernel
from cardiofeat.core import ECGLike, FloatArray, as_ecg

from .._segments import FS, as_segments, held, require_preprocessed
from ._vmd import decompose, require_size

ALPHA = 60.0
SWEEPS = 499
INITIAL_HZ = np.array([0, 2, 3.5, 5, 6.5, 8, 75, 87.5, 100, 112.5])
N_MODES = 10
N_FIXED = 5
SHOCKABLE_MODES = slice(1, 1 + N_FIXED)
NON_SHOCKABLE_MODES = slice(1 + N_FIXED, N_MODES)
ORIGINAL_TOLERANCE = 1e-6
# The spectrum is cut into panels, each with this many nodes. On real ECG the modes then differ from
# those of a sweep over every bin by about 1e-11 mV; with 24 nodes it would be 1e-6.
_PANELS = 20
_NODES = 40


@dataclass(frozen=True, eq=False)
class MVMDResult:
    """A segment and its parts, all in mV at 250 Hz.

    Attributes
    ----------
    ecg
        The segment, with any missing samples filled.
    shockable
        The sum of the five modes held at 2 to 8 Hz, which the literature calls SH.
    non_shockable
        The sum of the last four modes, which settle above 10 Hz: NSH.
    modes
        All ten modes, as rows. The first belongs to neither sum.
    center_frequencies
        The centre of each mode in Hz.
    sweeps
        How many sweeps ran.

    Examples
    --------
    >>> parts = mvmd(np.sin(np.arange(2000) / 8), 250)
    >>> np.allclose(parts.shockable, parts.modes[1:6].sum(axis=0))
    True
    """

    ecg: FloatArray
    shockable: FloatArray
    non_shockable: FloatArray
    modes: FloatArray
    center_frequencies: FloatArray
    sweeps: int


def mvmd(segment: ECGLike, fs: float | None = None, *, early_stop: bool = False) -> MVMDResult:
    """Split a segment by the modified variational mode decomposition of Nguyen and colleagues.

    It is `vmd` with ten modes and ``alpha=60``, of which the second to sixth stay at 2, 3.5, 5,
    6.5 and 8 Hz. The iteration does not converge, so its 499 sweeps are part of the definition.

    Parameters
    ----------
    segment
        Output of `preprocess`, as a rule 8 s of it. A missing sample repeats the one before it.
    fs
        250, if `segment` is an array.
    early_stop
        Also use the original software's stop test. That test squares complex numbers rather than
        their moduli, and fires when they happen to cancel. It serves only to repeat old results.

    Returns
    -------
    MVMDResult
        The ten modes, and their shockable and non-shockable sums.

    References
    ----------
    Nguyen, Nguyen and Kim (2017), IEEE Transactions on Industrial Informatics 13, 3037.

    Examples
    --------
    >>> import cardiofeat as cf
    >>> parts = mvmd(cf.shock.preprocess(cf.simulate.ventricular_fibrillation(8)))
    >>> parts.modes.shape
    (10, 2000)
    >>> parts.center_frequencies[1:6].round(1).tolist()
    [2.0, 3.5, 5.0, 6.5, 8.0]
    """
    source = as_ecg(segment, fs)
    require_preprocessed(source.fs)
    require_size(N_MODES, len(source), SWEEPS)
    samples = held(as_segments(source.samples[None], FS))[0]
    modes, centres, sweeps = _until_stopped(samples) if early_stop else _all_sweeps(samples)
    return MVMDResult(
        ecg=samples,
        shockable=modes[SHOCKABLE_MODES].sum(axis=0),
        non_shockable=modes[NON_SHOCKABLE_MODES].sum(axis=0),
        modes=modes,
        center_frequencies=centres * FS,
        sweeps=sweeps,
    )


def _until_stopped(samples: FloatArray) -> tuple[FloatArray, FloatArray, int]:
    fixed = np.zeros(N_MODES, dtype=np.bool_)
    fixed[SHOCKABLE_MODES] = True
    bins = np.arange(len(samples))
    return decompose(
        samples,
        INITIAL_HZ / FS,
        fixed,
        alpha=ALPHA,
        tau=0.0,
        # The square of the phase that lies between the DCT and the mirrored signal's FFT.
        change_weights=(-1.0) ** bins * np.exp(1j * np.pi * bins / len(samples)),
        tolerance=ORIGINAL_TOLERANCE,
        max_sweeps=SWEEPS,
    )


def _all_sweeps(samples: FloatArray) -> tuple[FloatArray, FloatArray, int]:
    """Each mode is the spectrum times a smooth response, so sweep over a few frequencies only.

    The responses are interpolated from those nodes. The sums that move the centres become sums
    over the nodes too, each weighted by the power of the bins that it helps to interpolate.
    """
    from scipy.fft import dct, idct

    n_bins = len(samples)
    nodes, to_bins = _interpolation(-(-n_bins // _PANELS))
    width = to_bins.shape[1]
    spectrum = np.pad(dct(samples), (0, _PANELS * width - n_bins))
    weights = spectrum.reshape(_PANELS, width) ** 2 @ to_bins.T
    frequencies = (width * np.arange(_PANELS)[:, None] + nodes) / (2 * n_bins)
    centres = INITIAL_HZ / FS
    responses = _sweep(frequencies.ravel(), weights.ravel(), centres)
    spectra = (responses.reshape(-1, len(nodes)) @ to_bins).reshape(N_MODES, -1) * spectrum
    return idct(spectra[:, :n_bins]), centres, SWEEPS


@lru_cache(maxsize=1)
def _interpolation(width: int) -> tuple[FloatArray, FloatArray]:
    """Chebyshev nodes in a panel, and the matrix from values there to values at its bins."""
    if width <= _NODES:
        return np.arange(float(width)), np.eye(width)
    nodes = chebyshev.chebpts1(_NODES)
    at_nodes, at_bins = (
        chebyshev.chebvander(places, _NODES - 1).T for places in (nodes, np.linspace(-1, 1, width))
    )
    return (nodes + 1) / 2 * (width - 1), np.linalg.solve(at_nodes, at_bins).astype(np.float64)


@kernel(reorder=True)
def _sweep(frequencies: FloatArray, weights: FloatArray, centres: FloatArray) -> FloatArray:
    """The sweeps of `vmd` on a flat spectrum. Moves the centres, and returns the responses."""
    n_nodes = len(frequencies)
    residual, responses = np.ones(n_nodes), np.zeros((N_MODES, n_nodes))
    fixed_gains = np.empty((N_FIXED, n_nodes))
    for k in range(N_FIXED):
        for j in range(n_nodes):
            fixed_gains[k, j] = 1 / (1 + ALPHA * (frequencies[j] - centres[1 + k]) ** 2)
    for _ in range(SWEEPS):
        for k in range(N_MODES):
            if 1 <= k <= N_FIXED:
                for j in range(n_nodes):
                    left = residual[j] + responses[k, j]
                    new = left * fixed_gains[k - 1, j]
                    responses[k, j], residual[j] = new, left - new
                continue
            centre, power, moment = centres[k], 0.0, 0.0
            for j in range(n_nodes):
                left, frequency = residual[j] + responses[k, j], frequencies[j]
                new = left / (1 + ALPHA * (frequency - centre) ** 2)
                responses[k, j], residual[j] = new, left - new
                power += weights[j] * new * new
                moment += frequency * (weights[j] * new * new)
            # An empty mode has only rounding error to go by, which could send it anywhere.
            if power > 0:
                centres[k] = min(max(moment / power, 0.0), 0.5)
    return responses
