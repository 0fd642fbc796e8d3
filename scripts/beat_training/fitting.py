"""Fit a network that corrects the odds and the timing of candidates."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from cardiofeat._ml import Network

BATCH = 512
PEAK_RATE = 4e-3
WEIGHT_DECAY = 0.02
TIMING_WEIGHT = 0.05
# The change of the log-odds, and of the time.
OUTPUTS = 2


class Examples(NamedTuple):
    """A row a candidate. `offset` is in ticks, and NaN where the true timing is unknown."""

    features: np.ndarray
    prior_log_odds: np.ndarray
    is_beat: np.ndarray
    offset: np.ndarray
    weight: np.ndarray


def fit(examples, hidden, epochs, rng):
    """Minimise cross-entropy plus a robust timing error, with AdamW."""
    mean, whitening = _whitening(examples.features[:: len(examples.features) // 100_000 + 1])
    examples = examples._replace(features=(examples.features - mean) @ whitening)
    sizes = [len(mean), *hidden, OUTPUTS]
    weights = [rng.normal(0, m**-0.5, (m, n)).astype(np.float32) for m, n in pairwise(sizes)]
    weights[-1] *= 0.1
    biases = [np.zeros(n, np.float32) for n in sizes[1:]]
    parameters = weights + biases
    first, second = ([np.zeros_like(p) for p in parameters] for _ in range(2))

    batches = len(examples.weight) // BATCH
    for step in range(epochs * batches):
        if step % batches == 0:
            order = rng.permutation(len(examples.weight))
        rows = order[step % batches * BATCH :][:BATCH]
        gradients = _gradients(weights, biases, Examples(*(c.take(rows, 0) for c in examples)))
        rate = PEAK_RATE * min(step / 500, 1 - step / (epochs * batches))
        for parameter, gradient, m, v in zip(parameters, gradients, first, second, strict=True):
            # The tiny terms keep the averages of a dead unit out of slow denormal numbers.
            m += 0.1 * (gradient - m) + 1e-20
            v += 0.005 * (gradient * gradient - v) + 1e-20
            parameter -= rate * (m / (np.sqrt(v) + 1e-7) + WEIGHT_DECAY * parameter)

    weights[0] = whitening @ weights[0]
    biases[0] = biases[0] - mean @ weights[0]
    return Network(weights, biases)


def _whitening(features):
    """Neighbouring slopes are much alike, and what differs would otherwise be learnt slowly."""
    spread = features.std(axis=0) + 0.01
    variances, axes = np.linalg.eigh(np.cov((features / spread).T))
    whitening = (axes / np.sqrt(variances + 0.05)) @ axes.T / spread[:, None]
    return features.mean(axis=0), whitening.astype(np.float32)


def _gradients(weights, biases, batch):
    activations = [batch.features]
    for weight, bias in zip(weights[:-1], biases, strict=False):
        activations.append(np.maximum(activations[-1] @ weight + bias, 0))
    outputs = activations[-1] @ weights[-1] + biases[-1]

    error = np.zeros_like(outputs)
    error[:, 0] = expit(np.clip(outputs[:, 0] + batch.prior_log_odds, -25, 25)) - batch.is_beat
    timing = np.clip(outputs[:, 1] - batch.offset, -1, 1)
    error[:, 1] = TIMING_WEIGHT * np.where(np.isnan(timing), 0, timing)
    error *= batch.weight[:, None] / BATCH
    by_weight, by_bias = [], []
    for layer in reversed(range(len(weights))):
        by_weight.insert(0, activations[layer].T @ error)
        by_bias.insert(0, error.sum(axis=0))
        if layer:
            error = (error @ weights[layer].T) * (activations[layer] > 0)
    return by_weight + by_bias
