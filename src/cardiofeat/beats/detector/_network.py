"""The small trained networks, and the arithmetic that runs them."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cardiofeat._native import kernel

from ._slope import Singles

WEIGHTS_FILE = Path(__file__).with_name("weights.npz")


class Network(NamedTuple):
    """Dense layers with ReLU between them. A row is a unit's weights, then its bias."""

    layers: tuple[Singles, ...]

    def run(self, features: Singles) -> tuple[Singles, Singles]:
        """Return the last hidden layer and the outputs, with a row for each row of features."""
        hidden = features
        for layer in self.layers[:-1]:
            hidden = _dense(hidden, layer, np.float32(0))
        return hidden, _dense(hidden, self.layers[-1], np.float32(-np.inf))


class Networks(NamedTuple):
    """One network for each step. The sieve is a tiny one that spares the others most work."""

    sieve: Network
    shape: Network
    likeness: Network
    rhythm: Network


@cache
def trained_networks() -> Networks:
    """The networks that ship with the package, made by scripts/train_beats.py."""
    with np.load(WEIGHTS_FILE) as stored:
        names = sorted(stored.files)
        return Networks(
            *(
                Network(tuple(stored[name] for name in names if name.startswith(step)))
                for step in Networks._fields
            )
        )


@kernel(reorder=True)
def _dense(inputs: Singles, layer: Singles, floor: np.float32) -> Singles:
    """Apply a layer whose number of units is a multiple of four.

    Unlike BLAS, this starts no threads and rounds a row alike whichever rows come with it,
    which makes a stream independent of its chunks. Two rows by four units fill the registers.
    """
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
