"""The network of Çataltaş and Tütüncü: 25 I and 25 Q samples in, 10 tanh units, one out."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiofeat import _ml
from cardiofeat.core import FloatArray

from ._demodulate import fit_ellipse

RATE_HZ = 100.0
WINDOW = 25
INPUTS = 2 * WINDOW
HIDDEN = 10
# The target is the share of a window that lies this long after an R peak.
_PULSE_S = (0.03, 0.28)
_ITERATIONS = 300
_MOST_WINDOWS = 34_875
_FIRST_WEIGHT_SD = 0.1
# The paper does not say how peaks are picked.
_SMOOTHING_S = 0.06
_CLOSEST_PEAKS_S = 0.32
_CLOSEST_SHARE = 0.55
_PROMINENCE_SD = 0.3


class Example(NamedTuple):
    """Finite samples to learn from, with the times of the R peaks."""

    i: FloatArray
    q: FloatArray
    fs: float
    beats: FloatArray


@dataclass(frozen=True)
class Network:
    """``tanh(tanh(x @ hidden + hidden_bias) @ output + output_bias)``."""

    hidden: FloatArray
    hidden_bias: FloatArray
    output: FloatArray
    output_bias: float

    def activations(self, inputs: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return the hidden units and the output for each row of inputs."""
        weights = [self.hidden, self.output[:, np.newaxis]]
        biases = [self.hidden_bias, np.full(1, self.output_bias, self.output.dtype)]
        units, output = _ml.Network(weights, biases, "tanh").forward(inputs, blas=True)
        return units, np.tanh(output[:, 0])

    def find_beats(self, i: FloatArray, q: FloatArray, fs: float) -> FloatArray:
        """Slide the network along finite samples, and return the R times that its peaks imply."""
        from scipy.ndimage import gaussian_filter1d
        from scipy.signal import find_peaks

        if np.ptp(i) == 0 and np.ptp(q) == 0:
            return np.empty(0)
        inputs, starts = windows(i, q, fs)
        output = gaussian_filter1d(self.activations(inputs)[1], _SMOOTHING_S * RATE_HZ)
        closest, prominence = _CLOSEST_PEAKS_S * RATE_HZ, _PROMINENCE_SD * output.std()
        peaks, _ = find_peaks(output, distance=closest, prominence=prominence)
        if len(peaks) > 2:
            closest = max(closest, _CLOSEST_SHARE * float(np.median(np.diff(peaks))))
            peaks, _ = find_peaks(output, distance=closest, prominence=prominence)
        return np.asarray(starts[peaks] - _PULSE_S[0])


def windows(i: FloatArray, q: FloatArray, fs: float) -> tuple[FloatArray, FloatArray]:
    """Return a row of 25 I then 25 Q, corrected and at 100 Hz, for each start time in seconds."""
    from scipy.signal import resample_poly

    ratio = Fraction(RATE_HZ / fs).limit_denominator(max(1000, round(fs)))
    channels = [
        resample_poly(channel, ratio.numerator, ratio.denominator, padtype="line")
        for channel in fit_ellipse(i, q).ellipse.to_circle(i, q)
    ]
    rows = np.hstack([sliding_window_view(channel, WINDOW) for channel in channels])
    return rows, np.arange(len(rows)) / (fs * float(ratio))


def targets(starts: FloatArray, beats: FloatArray) -> FloatArray:
    """Return the share of each window that lies 30 to 280 ms after an R peak."""
    opens, closes = beats + _PULSE_S[0], beats + _PULSE_S[1]
    closes[:-1] = np.minimum(closes[:-1], opens[1:])
    edges = np.column_stack((opens, closes)).ravel()
    covered = np.cumsum(np.column_stack((np.zeros(len(beats)), closes - opens)))
    length = WINDOW / RATE_HZ
    until_end, until_start = (np.interp(starts + at, edges, covered) for at in (length, 0))
    return np.asarray((until_end - until_start) / length)


def train(examples: Sequence[Example], seed: int) -> Network:
    """Fit the network by least squares."""
    from scipy.optimize import minimize

    rng = np.random.default_rng(seed)
    share = _MOST_WINDOWS / sum(RATE_HZ * len(i) / fs for i, _, fs, _ in examples)
    drawn_inputs, drawn_targets = [], []
    for i, q, fs, beats in examples:
        rows, starts = windows(i, q, fs)
        drawn = rng.random(len(rows)) < share
        drawn_inputs.append(rows[drawn])
        drawn_targets.append(targets(starts[drawn], beats))
    inputs, wanted = np.concatenate(drawn_inputs), np.concatenate(drawn_targets)

    # Neighbouring samples are nearly equal, and the heartbeat is in their small differences. The
    # search runs on decorrelated inputs, and that linear map is then folded into the weights.
    mean = inputs.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(inputs.T))
    whitening = axes / np.sqrt(variances + 1e-9 * variances[-1])
    first = rng.normal(0, _FIRST_WEIGHT_SD, (INPUTS + 2) * HIDDEN + 1)
    best = minimize(
        _error_and_gradient,
        first,
        # Single precision is ample here, and several times faster.
        args=(((inputs - mean) @ whitening).astype(np.float32), wanted.astype(np.float32)),
        jac=True,
        method="L-BFGS-B",
        options={"maxiter": _ITERATIONS, "ftol": 0, "gtol": 0},
    )
    found = _unpacked(best.x)
    hidden = whitening @ found.hidden
    return Network(hidden, found.hidden_bias - mean @ hidden, found.output, found.output_bias)


def _unpacked(weights: FloatArray) -> Network:
    rows = weights[:-1].reshape(INPUTS + 2, HIDDEN)
    return Network(rows[:INPUTS], rows[INPUTS], rows[INPUTS + 1], float(weights[-1]))


def _error_and_gradient(
    weights: FloatArray, inputs: FloatArray, wanted: FloatArray
) -> tuple[float, FloatArray]:
    network = _unpacked(weights.astype(inputs.dtype))
    units, output = network.activations(inputs)
    error = output - wanted
    at_output = 2 * error * (1 - output**2) / len(error)
    at_units = np.outer(at_output, network.output) * (1 - units**2)
    parts = (inputs.T @ at_units, at_units.sum(axis=0), at_output @ units, at_output.sum())
    gradient = np.concatenate([np.ravel(part) for part in parts], dtype=np.float64)
    return float(np.mean(error**2, dtype=np.float64)), gradient
