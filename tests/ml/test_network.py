"""The forward pass that every shipped network goes through."""

import subprocess
import sys
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy.special import expit

import cardiofeat as cf
from cardiofeat._ml import Network, load_networks, save_networks

ACTIVATIONS = {
    "relu": lambda x: x * (x > 0),
    "tanh": np.tanh,
    "logistic": expit,
    "identity": lambda x: x,
}


def random_network(sizes, activation="relu"):
    rng = np.random.default_rng(0)
    shapes = list(pairwise(sizes))
    weights = [rng.normal(0, shape[0] ** -0.5, shape) for shape in shapes]
    return Network(weights, [rng.normal(size=units) for _, units in shapes], activation)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.lists(st.integers(1, 40), min_size=2, max_size=4),
    st.sampled_from(sorted(ACTIVATIONS)),
    st.integers(0, 9),
    st.booleans(),
)
def test_forward_follows_the_definition(sizes, activation, n_rows, blas):
    network = random_network(sizes, activation)
    hidden = rows = np.random.default_rng(1).normal(size=(n_rows, sizes[0]))
    for weights, biases in zip(network.weights[:-1], network.biases, strict=False):
        hidden = ACTIVATIONS[activation](np.einsum("ri,iu->ru", hidden, weights) + biases)
    outputs = np.einsum("ri,iu->ru", hidden, network.weights[-1]) + network.biases[-1]
    for found, expected in zip(network.forward(rows, blas=blas), (hidden, outputs), strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12 if blas else 1e-5)


def test_a_row_gives_the_same_bits_whichever_rows_come_with_it():
    network = random_network([33, 48, 22, 3])
    rows = np.random.default_rng(1).normal(size=(5001, 33)).astype(np.float32)
    pieces = [network.forward(piece)[1] for piece in np.split(rows, [1, 2, 9, 100, 3001])]
    np.testing.assert_array_equal(np.vstack(pieces), network.outputs(rows))


def test_rows_of_the_wrong_width_are_refused():
    with pytest.raises(ValueError, match="Expected 5 inputs, found 6"):
        random_network([5, 2]).forward(np.zeros((1, 6)))


def test_saved_networks_load_once_and_run_without_scikit_learn(tmp_path):
    path, network = tmp_path / "networks.cfmodel", random_network([5, 7, 2], "tanh")
    save_networks(path, {"a": network}, card={"data": "none"}, arrays={"mean": np.arange(5.0)})
    loaded = load_networks(path)
    assert loaded is load_networks(path)
    assert loaded.card == {"data": "none"}
    rows = loaded.arrays["mean"][np.newaxis]
    np.testing.assert_array_equal(loaded.networks["a"].outputs(rows), network.outputs(rows))
    program = (
        "import sys, numpy; from cardiofeat._ml import load_networks;"
        "load_networks(sys.argv[1]).networks['a'].outputs(numpy.ones((1, 5)));"
        "sys.exit('sklearn' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program, path], check=False).returncode == 0


def test_layers_that_do_not_fit_are_not_saved(tmp_path):
    network = Network([np.ones((3, 4)), np.ones((5, 1))], [np.ones(4), np.ones(1)])
    with pytest.raises(cf.InputError, match="weights"):
        save_networks(tmp_path / "networks.cfmodel", {"a": network}, card={})
