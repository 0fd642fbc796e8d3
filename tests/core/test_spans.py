import numpy as np
import pytest
from hypothesis import given, strategies as st

from cardiofeat.core import InputError, as_spans, overlaps

pairs = st.lists(st.tuples(st.integers(0, 50), st.integers(1, 9)).map(lambda p: (p[0], sum(p))))


@given(pairs, pairs)
def test_overlaps_agrees_with_trying_every_pair(stretches, spans):
    starts, ends = np.array(stretches, float).reshape(-1, 2).T
    expected = [any(a < end and start < b for a, b in spans) for start, end in stretches]
    assert overlaps(starts, ends, as_spans(spans)).tolist() == expected


@pytest.mark.parametrize("spans", [[(5, 2)], [(1, 2, 3)], "1-2", [(0, float("nan"))]])
def test_malformed_spans_are_refused(spans):
    with pytest.raises(InputError, match="exclude must be"):
        as_spans(spans)
