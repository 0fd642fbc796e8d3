import numpy as np
from hypothesis import given, strategies as st

from cardiofeat._numeric import running_mean, running_median, running_quantiles


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=40), st.integers(0, 12))
def test_running_statistics_match_numpy(numbers, reach):
    values, levels = np.array(numbers, dtype=float), (0.1, 0.5, 0.9)
    windows = [values[max(0, place - reach) : place + reach + 1] for place in range(len(values))]
    quantiles = [np.quantile(window, levels) for window in windows]
    np.testing.assert_allclose(running_quantiles(values, reach, levels).T, quantiles, atol=1e-12)
    np.testing.assert_allclose(running_mean(values, reach), [w.mean() for w in windows], atol=1e-12)


def test_values_that_do_not_count_get_the_last_result():
    values = np.array([99.0, 1, 99, 2, 99])
    assert running_median(values, 0, among=values < 50).tolist() == [1, 1, 1, 2, 2]
