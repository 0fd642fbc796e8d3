"""Dense networks: the forward pass, and the model files of those that ship with the package."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cardiofeat._native import kernel
from cardiofeat.core import InputError, PathLike, require_choice

from ._model_file import read_model_file, require_array, write_model_file

# A row for each sample, in single or double precision.
Table: TypeAlias = NDArray[np.floating[Any]]
Singles: TypeAlias = NDArray[np.float32]

_KIND = "networks"
# The kernel computes this many units at once.
_UNIT_BLOCK = 4
# Few enough rows that their hidden layers stay in the processor's cache.
_ROW_BLOCK = 2048


def _logistic(values: Table) -> Any:
    from scipy.special import expit

    return expit(values)


_ACTIVATIONS: dict[str, Callable[[Table], Any]] = {
    "identity": lambda values: values,
    "logistic": _logistic,
    "tanh": np.tanh,
    "relu": lambda values: np.maximum(values, 0),
}


@dataclass(frozen=True, eq=False)
class Network:
    """Layers of ``x @ weights[i] + biases[i]``, with `activation` after all but the last.

    Logistic regression is a network of one layer. The fields are part of the model file format.
    """

    weights: Sequence[Table]
    biases: Sequence[Table]
    activation: Literal["identity", "logistic", "tanh", "relu"] = "relu"

    def forward(self, rows: Table, *, blas: bool = False) -> tuple[Any, Any]:
        """Return the last hidden layer and the outputs, with a row for each row of inputs.

        A kernel works in float32. It starts no threads, and the result for a row does not depend
        on the other rows, so that a stream does not depend on how it is cut. With `blas`, NumPy
        multiplies in the precision of the arrays, which gives exactly scikit-learn's results.
        """
        if rows.shape[1] != len(self.weights[0]):  # The kernel checks no bounds.
            raise ValueError(f"Expected {len(self.weights[0])} inputs, found {rows.shape[1]}.")
        hidden = values = rows
        for index, biases in enumerate(self.biases):
            hidden = values
            activation = self.activation if index < len(self.biases) - 1 else "identity"
            if blas:
                values = hidden @ self.weights[index] + biases
            else:
                inputs = np.ascontiguousarray(hidden, np.float32)
                values = _dense(inputs, self._packed[index], activation == "relu")[:, : len(biases)]
            if blas or activation != "relu":
                values = _ACTIVATIONS[activation](values)
        return hidden, values

    def outputs(self, rows: Table) -> Singles:
        """Return the outputs of `forward` alone, in little memory for any number of rows."""
        outputs = np.empty((len(rows), len(self.biases[-1])), dtype=np.float32)
        for start in range(0, len(rows), _ROW_BLOCK):
            block = slice(start, start + _ROW_BLOCK)
            outputs[block] = self.forward(rows[block])[1]
        return outputs

    def predict_proba(self, rows: Table) -> Any:
        """Return the probability of each class, as scikit-learn does.

        One output is the log-odds of the second class. Several go through softmax.
        """
        _, scores = self.forward(rows, blas=True)
        if scores.shape[1] == 1:
            second = _logistic(scores)
            return np.hstack((1 - second, second))
        odds = np.exp(scores - scores.max(axis=1, keepdims=True))
        return odds / odds.sum(axis=1, keepdims=True)

    def check(self, width: int, n_classes: int | None = None) -> None:
        """Raise an `InputError` unless the layers take `width` inputs and fit each other."""
        require_choice(self.activation, "activation", _ACTIVATIONS)
        for weights, biases in zip(self.weights, self.biases, strict=True):
            width = require_array(weights, "weights", "f", (width, None)).shape[1]
            require_array(biases, "biases", "f", (width,))
        if not self.weights or width == 0 or n_classes not in (None, max(width, 2)):
            raise InputError("the outputs of the network do not match the classes")

    @cached_property
    def _packed(self) -> list[Singles]:
        """For each layer, a row for each unit: its weights, then its bias. Zeros fill the block."""
        layers = (np.vstack(layer).T for layer in zip(self.weights, self.biases, strict=True))
        padded = (np.pad(layer, ((0, -len(layer) % _UNIT_BLOCK), (0, 0))) for layer in layers)
        return [np.ascontiguousarray(layer, dtype=np.float32) for layer in padded]


class NetworkFile(NamedTuple):
    """Named networks, other named arrays such as input scales, and the model card."""

    networks: dict[str, Network]
    arrays: dict[str, NDArray[Any]]
    card: dict[str, Any]


def save_networks(
    path: PathLike,
    networks: Mapping[str, Network],
    *,
    card: Mapping[str, Any],
    arrays: Mapping[str, NDArray[Any]] | None = None,
) -> None:
    """Write the networks of a training script as a model file, with their weights in float32."""
    stored = {}
    for name, network in networks.items():
        network.check(len(network.weights[0]))
        stored[name] = {
            "weights": [np.asarray(weights, np.float32) for weights in network.weights],
            "biases": [np.asarray(biases, np.float32) for biases in network.biases],
            "activation": network.activation,
        }
    write_model_file(path, _KIND, {"networks": stored, "arrays": arrays or {}}, card)
    load_networks.cache_clear()


@cache
def load_networks(path: PathLike) -> NetworkFile:
    """Read a file of `save_networks`. All callers share the result, and must not change it."""
    kind, state, card = read_model_file(path)
    if kind != _KIND:
        raise InputError(f"{path} holds a model of the kind {kind!r}, but {_KIND!r} was expected.")
    networks = {name: Network(**fields) for name, fields in state["networks"].items()}
    return NetworkFile(networks, state["arrays"], card)


@kernel(reorder=True)
def _dense(inputs: Singles, layer: Singles, relu: bool) -> Singles:
    """Apply a packed layer, and ReLU if asked. Two rows by four units fill the registers."""
    floor = np.float32(0 if relu else -np.inf)
    count, width = inputs.shape
    outputs = np.empty((count, len(layer)), np.float32)
    for a in range(0, count, 2):
        b = min(a + 1, count - 1)
        for j in range(0, len(layer), 4):
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = np.float32(0)
            for k in range(width):
                w0, w1, w2, w3 = layer[j, k], layer[j + 1, k], layer[j + 2, k], layer[j + 3, k]
                x, y = inputs[a, k], inputs[b, k]
                a0, a1, a2, a3 = a0 + w0 * x, a1 + w1 * x, a2 + w2 * x, a3 + w3 * x
                b0, b1, b2, b3 = b0 + w0 * y, b1 + w1 * y, b2 + w2 * y, b3 + w3 * y
            outputs[a, j], outputs[a, j + 1], outputs[a, j + 2], outputs[a, j + 3] = a0, a1, a2, a3
            outputs[b, j], outputs[b, j + 1], outputs[b, j + 2], outputs[b, j + 3] = b0, b1, b2, b3
    for a in range(count):
        for j in range(len(layer)):
            outputs[a, j] = max(outputs[a, j] + layer[j, width], floor)
    return outputs
