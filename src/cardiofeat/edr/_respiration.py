"""Combine the signals into one breathing waveform, and find the breaths in it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat.core import (
    Beats,
    ECGLike,
    FloatArray,
    Spans,
    SpeciesName,
    as_ecg,
    get_species,
    read_only,
)

from ._derive import Derived, Method, derive
from ._series import GRID_HZ
from ._signals import RSA

# The weights are found in pieces of two minutes that overlap by half.
_HALF_PIECE = round(60 * GRID_HZ)
_SPAN = round(10 * GRID_HZ)
# Keeps signals that are nearly the same from getting large opposite weights.
_RIDGE = 0.1
_POINTS_PER_BREATH = 12
_FILTER_SD_BREATHS = 0.45
_WEAKEST_BREATH = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Respiration:
    """Breathing as the ECG shows it.

    Attributes
    ----------
    samples
        The waveform, from the start of the ECG. It has no unit: ``"amplitude"`` varies about 1,
        the other methods about 0. NaN where there was no usable beat for 6 s.
    fs
        Its sampling rate in Hz: 4 for a person, more for a faster heart.
    breath_times
        The time in seconds of the waveform's peak in each breath.
    """

    samples: FloatArray
    fs: float
    breath_times: FloatArray

    @property
    def times(self) -> FloatArray:
        """The time of each sample in seconds."""
        return np.arange(len(self.samples)) / self.fs

    def __repr__(self) -> str:
        duration = len(self.samples) / self.fs
        return f"Respiration({len(self.breath_times)} breaths in {duration:.0f} s)"


def respiration(
    ecg: ECGLike,
    fs: float | None = None,
    *,
    peaks: ArrayLike | Beats | None = None,
    method: Method = "fusion",
    species: SpeciesName = "human",
    exclude: Spans | None = None,
) -> Respiration:
    """Derive the breathing waveform and the breath times from one ECG lead.

    Parameters
    ----------
    ecg : ECG, Recording or array_like
        One lead in mV. Of a recording, the default lead is taken.
    fs : float, optional
        Sampling rate in Hz, for plain samples.
    peaks : array_like or Beats, optional
        Sample indices of the beats, ectopic ones included. By default, from `find_beats`.
    method : {"fusion", "amplitude", "area", "slope", "pca", "rsa"}
        ``"amplitude"`` is the method of Uslu, Nüzket and Bilgin (2014): each R amplitude over the
        mean of those so far, interpolated and low-passed. ``"area"`` is the area of the QRS,
        ``"slope"`` its steepest rise less its steepest fall, ``"pca"`` the first principal
        component of its shape, and ``"rsa"`` the heart rate. ``"fusion"`` weighs these and other
        signs of breathing by how well each shows it. All but ``"amplitude"`` leave out ectopic
        and noisy beats.
    species : str
        Sets the beats to expect, and the range of breathing rates: 4 to 60 a minute for a person.
    exclude : array_like, optional
        (start, end) pairs in seconds, which are treated as missing.

    Returns
    -------
    Respiration
        The waveform and the time of each breath.

    Notes
    -----
    Whether breathing in raises or lowers the QRS depends on the lead and the person. ``"fusion"``
    is turned to rise with the heart rate, but its peaks may lie at any one point of the breath.
    A waveform comes out even if the lead shows no breathing: `breathing_rate` gives the quality.

    References
    ----------
    Moody, Mark, Zoccola and Mantero (1985), Computers in Cardiology 12, 113-116: QRS area.

    Langley, Bowers and Murray (2010), IEEE Transactions on Biomedical Engineering 57, 821-829:
    principal components.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> respiration(simulate.ecg(60, fs=250, breathing_rate=12).ecg)
    Respiration(12 breaths in 60 s)
    """
    found = derive(as_ecg(ecg, fs), peaks, method, get_species(species), exclude)
    cycles = np.cumsum(np.interp(found.grid, found.track.times, found.track.rates)) / 60 / found.fs
    waveform = _waveform(found, cycles)
    breaths = _find_breaths(waveform, found.grid, cycles)
    covered = found.signals.covered
    samples = np.where(covered, waveform if found.ratios is None else found.ratios, np.nan)
    breaths = breaths[covered[np.rint(breaths * found.fs).astype(np.int64)]]
    return Respiration(read_only(samples), found.fs, read_only(breaths))


def _waveform(found: Derived, cycles: FloatArray) -> FloatArray:
    signals = found.signals.samples
    if len(signals) == 1:
        return np.asarray(signals[0])
    fused = _fuse(signals, cycles)
    # The weights have no sign of their own, but the heart speeds up as the lungs fill.
    return -fused if fused @ signals[RSA] < 0 else fused


def _fuse(signals: FloatArray, cycles: FloatArray) -> FloatArray:
    """Return the weighted sum of the signals that has the most of its power at the breathing rate.

    `cycles` counts the breaths up to each sample, as the tracked rate has them.
    """
    count = signals.shape[1]
    halves = -(-count // _HALF_PIECE)
    padded = np.zeros((len(signals), halves * _HALF_PIECE))
    padded[:, :count] = signals
    angles = np.resize(2 * np.pi * cycles, padded.shape[1]).reshape(-1, _SPAN)
    # Sums over short spans, so that the tracked phase need not be right for long.
    spans = padded.reshape(len(signals), -1, _SPAN).swapaxes(0, 1)
    swings = spans @ np.stack((np.cos(angles), np.sin(angles)), axis=2)
    swings[1:] += swings[:-1].copy()
    breathing = (swings @ swings.swapaxes(1, 2)).reshape(halves, -1, len(signals), len(signals))
    parts = padded.reshape(len(signals), halves, _HALF_PIECE).swapaxes(0, 1)
    total = parts @ parts.swapaxes(1, 2) / _HALF_PIECE
    weights = _best_weights(_of_pieces(breathing.sum(axis=1)), _of_pieces(total))

    # Each piece fades into the next.
    weights = np.concatenate((weights[:1], weights, weights[-1:]))
    opening, closing = (weights[:halves, None] @ parts), (weights[1 : halves + 1, None] @ parts)
    fade = np.arange(_HALF_PIECE) / _HALF_PIECE
    return np.asarray((opening + fade * (closing - opening)).ravel()[:count])


def _of_pieces(halves: FloatArray) -> FloatArray:
    return halves if len(halves) == 1 else (halves[1:] + halves[:-1]) / 2


def _best_weights(breathing: FloatArray, total: FloatArray) -> FloatArray:
    """For each piece, maximise the ratio of two covariances. The sum gets a variance near 1."""
    ridged = total + _RIDGE * np.eye(total.shape[1])
    whitening = np.linalg.inv(np.linalg.cholesky(ridged))
    axes = np.linalg.eigh(whitening @ breathing @ whitening.swapaxes(1, 2))[1][:, :, -1]
    weights = np.einsum("ps,pst->pt", axes, whitening)
    # An eigenvector has no sign, so each piece is turned to agree with the one before.
    agreement = np.einsum("ps,pst,pt->p", weights[1:], total[1:], weights[:-1])
    weights[1:] *= np.cumprod(np.where(agreement < 0, -1, 1))[:, None]
    return np.asarray(weights)


def _find_breaths(waveform: FloatArray, grid: FloatArray, cycles: FloatArray) -> FloatArray:
    """Return the times of the waveform's peaks, after a band-pass that follows the rate."""
    # With equal steps in breaths, not in seconds, one fixed filter serves every rate.
    times = np.interp(np.arange(cycles[0], cycles[-1], 1 / _POINTS_PER_BREATH), cycles, grid)
    if len(times) < _POINTS_PER_BREATH:
        return np.empty(0)
    # Means between the new points, since a slow breath spans many samples for each.
    sums = np.interp(times, grid, np.cumsum(waveform) - waveform / 2)
    means = np.diff(sums) / np.diff(times)
    reach = round(3 * _FILTER_SD_BREATHS * _POINTS_PER_BREATH)
    lags = np.arange(-reach, reach + 1) / _POINTS_PER_BREATH
    bell = np.exp(-0.5 * (lags / _FILTER_SD_BREATHS) ** 2)
    wave = np.cos(2 * np.pi * lags)
    smooth = np.convolve(means, bell * (wave - wave @ bell / bell.sum()))[reach:-reach]

    before, here, after = smooth[:-2], smooth[1:-1], smooth[2:]
    peaks = np.flatnonzero((here > before) & (here >= after) & (here > 0))
    if len(peaks):
        peaks = peaks[here[peaks] >= _WEAKEST_BREATH * np.median(here[peaks])]
    shifts = (before - after)[peaks] / (2 * (before - 2 * here + after)[peaks])
    return np.asarray(np.interp(peaks + 1.5 + shifts, np.arange(len(times)), times))
