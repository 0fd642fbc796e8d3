import math

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from cardiofeat._numeric import lempel_ziv_phrases, sample_entropy


@pytest.mark.parametrize("dimension", [1, 2, 4])
def test_sample_entropy_matches_a_count_of_all_pairs(dimension):
    values = np.random.default_rng(dimension).normal(size=400).cumsum() % 3
    templates = np.lib.stride_tricks.sliding_window_view(values, dimension + 1)
    close = np.abs(templates[:, None] - templates) <= 0.4
    short, long = (close[..., :m].all(2).sum() - len(templates) for m in (dimension, dimension + 1))
    assert sample_entropy(values, 0.4, dimension) == pytest.approx(math.log(short / long))


def test_sample_entropy_is_nan_without_a_match():
    assert math.isnan(sample_entropy(np.arange(50.0), 0.5))


@settings(derandomize=True, deadline=None, max_examples=200)
@given(st.text("01", max_size=120))
def test_lempel_ziv_matches_a_search_in_text(text):
    phrases = start = 0
    while start < len(text):
        stop = start + 1
        while stop <= len(text) and text[start:stop] in text[: stop - 1]:
            stop += 1
        phrases, start = phrases + 1, stop
    assert lempel_ziv_phrases(np.array([c == "1" for c in text], bool)) == phrases
