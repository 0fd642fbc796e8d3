"""The study's network, trained for a whole generation of feature subsets at once.

A genetic search trains thousands of networks. Side by side they share their matrix products, which
takes seconds where fitting scikit-learn's one by one takes minutes. This is for training only: the
result is a `Network`, which predicts.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from cardiofeat._ml import Network, Singles
from cardiofeat._native import kernel
from cardiofeat.classify import GeneticSelector, Split
from cardiofeat.core import BoolArray, FloatArray, IntArray

HIDDEN_UNITS = 30
# Stopping this early is the only regularisation.
EPOCHS = 30
_START_SD = 0.1
# Resilient propagation (Riedmiller & Braun 1993) follows only the sign of each gradient, so the
# same settings serve scaled and unscaled features.
_FIRST_STEP, _GROWTH, _SHRINKAGE = 0.01, np.float32(1.2), np.float32(0.5)


class Networks(NamedTuple):
    """Networks side by side. The last input is a constant 1, whose weights are the biases."""

    hidden: Singles  # inputs × networks × units
    output: Singles  # networks × units
    bias: Singles  # networks

    def activations(self, inputs: Singles) -> tuple[Singles, Singles]:
        """Return the hidden activity, and the log-odds of each sample in each network."""
        activity = np.tanh(np.tensordot(inputs, self.hidden, axes=1))
        return activity, np.einsum("snu,nu->sn", activity, self.output) + self.bias

    def gradients(self, inputs: Singles, labels: Singles) -> "Networks":
        """Return the gradients of the summed cross-entropy."""
        activity, odds = self.activations(inputs)
        errors: Any = expit(odds) - labels[:, np.newaxis]
        at_units = _hidden_errors(activity, errors, self.output)
        return Networks(
            np.tensordot(inputs.T, at_units, axes=1),
            np.einsum("sn,snu->nu", errors, activity),
            errors.sum(axis=0),
        )


class NetworkSelector(GeneticSelector):
    """The genetic search, with the accuracy of the study's network as the score."""

    def _scorer(
        self, table: FloatArray, labels: IntArray, splits: list[Split]
    ) -> Callable[[BoolArray], FloatArray]:
        def accuracy(subsets: BoolArray) -> FloatArray:
            correct = np.zeros(len(subsets))
            for train, test in splits:
                networks = _train(table[train], labels[train], subsets, self.seed)
                _, odds = networks.activations(_with_constant(table[test]))
                correct += np.equal((odds > 0).T, labels[test]).sum(axis=1)
            return correct / len(labels)

        return accuracy


def train_network(table: FloatArray, labels: IntArray, subset: BoolArray, seed: int) -> Network:
    """Return the network for one subset, which takes only the columns of that subset."""
    hidden, output, bias = _train(table, labels, subset[np.newaxis], seed)
    return Network([hidden[:-1, 0][subset], output.T], [hidden[-1, 0], bias], "tanh")


def _train(table: FloatArray, labels: IntArray, subsets: BoolArray, seed: int) -> Networks:
    inputs, targets = _with_constant(table), labels.astype(np.float32)
    # Every network starts from the same weights; those of features that it lacks stay at zero.
    used = _with_constant(subsets).T[:, :, np.newaxis]
    start = np.random.default_rng(seed).normal(0, _START_SD, (len(used) + 1, 1, HIDDEN_UNITS))
    networks = Networks(
        np.multiply(start[:-1], used, dtype=np.float32, order="C"),
        np.repeat(start[-1], len(subsets), axis=0).astype(np.float32),
        np.zeros(len(subsets), dtype=np.float32),
    )
    steps = [np.full_like(weights, _FIRST_STEP) for weights in networks]
    steps[0] *= used
    signs = [np.zeros_like(weights) for weights in networks]
    for _ in range(EPOCHS):
        for part in zip(networks, networks.gradients(inputs, targets), steps, signs, strict=True):
            _take_step(*(array.reshape(-1) for array in part))
    return networks


@kernel
def _hidden_errors(activity: Singles, errors: Singles, output: Singles) -> Singles:
    """Carry the errors back through the output weights and the tanh."""
    at_units = np.empty_like(activity)
    for sample in range(activity.shape[0]):
        for network in range(activity.shape[1]):
            error = errors[sample, network]
            for unit in range(activity.shape[2]):
                slope = np.float32(1) - activity[sample, network, unit] ** 2
                at_units[sample, network, unit] = error * output[network, unit] * slope
    return at_units


@kernel
def _take_step(weights: Singles, gradient: Singles, step: Singles, last_sign: Singles) -> None:
    """Lengthen each step while its gradient keeps its sign; if that turns, shorten it and wait."""
    for i in range(len(weights)):
        sign = np.float32((gradient[i] > 0) - (gradient[i] < 0))
        agreement = sign * last_sign[i]
        step[i] *= _GROWTH if agreement > 0 else _SHRINKAGE if agreement < 0 else np.float32(1)
        last_sign[i] = np.float32(0) if agreement < 0 else sign
        weights[i] -= step[i] * last_sign[i]


def _with_constant(table: FloatArray | BoolArray) -> Singles:
    return np.column_stack((table, np.ones(len(table)))).astype(np.float32)
