"""Each feature beside a slow and literal statement of its definition, with and without gaps."""

from itertools import groupby

import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist, pdist

import cardiofeat as cf
from cardiofeat.hrv.families import _entropy


def stretches(runs, length):
    return np.array([run[i : i + length] for run in runs for i in range(len(run) - length + 1)])


def sd_of(runs):
    return np.concatenate(runs).std(ddof=1)


def match_counts(runs, m, r):
    templates = stretches(runs, m + 1)
    return np.array(
        [np.sum(pdist(part, "chebyshev") <= r) for part in (templates[:, :m], templates)]
    )


def entropy_of(counts):
    return np.log(counts[0] / counts[1])


def assert_features(rr, expected, **options):
    assert cf.hrv.features(rr, include=list(expected), **options) == pytest.approx(expected)


def test_poincare(runs, series):
    x, y = stretches(runs, 2).T
    sd1, sd2 = np.std((y - x) / 2**0.5, ddof=1), np.std((y + x) / 2**0.5, ddof=1)
    assert cf.hrv.poincare(series) == pytest.approx(
        {
            "sd1": sd1,
            "sd2": sd2,
            "sd2_sd1": sd2 / sd1,
            "ellipse_area": np.pi * sd1 * sd2,
            "sd1_sd2": sd1 / sd2,
            "csi": sd2 / sd1,
            "cvi": np.log10(16 * sd1 * sd2),
            "csi_modified": 4 * sd2**2 / sd1,
        }
    )


def test_alternating_intervals_have_a_finite_sd2():
    assert cf.hrv.poincare([600, 1000] * 100)["sd2"] == 0


def test_asymmetry(runs, series):
    x, y = stretches(runs, 2).T
    slower, angle = y > x, abs(np.arctan(y / x) - np.pi / 4)
    across, along = (y - x) ** 2 / 2, (x + y - np.mean(x + y)) ** 2 / 2
    expected = {"porta_index": 100 * np.mean(~slower)}
    for name, size in (("guzik", abs(y - x)), ("slope", angle), ("area", angle * (x**2 + y**2))):
        expected[f"{name}_index"] = 100 * size[slower].sum() / size.sum()
    parts = (("sd1", "c1", across), ("sd2", "c2", along), ("sdnn", "c", (across + along) / 2))
    for spread, share, squares in parts:
        for side, chosen in (("dec", slower), ("acc", ~slower)):
            expected[f"{spread}_{side}"] = np.sqrt(squares[chosen].sum() / (len(x) - 1))
            expected[f"{share}_{side}"] = squares[chosen].sum() / squares.sum()
    assert cf.hrv.features(series, include="asymmetry") == pytest.approx(expected)


def test_fragmentation_by_hand():
    # The signs are + + + − + − + 0 0 −, then a gap, then − −.
    rr = [800, 810, 820, 830, 820, 830, 820, 830, 830, 830, 820, np.nan, 800, 790, 780]
    expected = {"pip": 100 * 6 / 10, "ials": 7 / 10, "pss": 100 * 9 / 12, "pas": 100 * 5 / 12}
    assert_features(rr, expected)


@pytest.mark.parametrize("m", [1, 2, 3, 4])
def test_sample_approximate_and_fuzzy_entropy(runs, series, m):
    r = 0.3 * sd_of(runs)

    def phi(length):
        templates = stretches(runs, length)
        return np.log(np.mean(cdist(templates, templates, "chebyshev") <= r, axis=1)).mean()

    def similarity(templates):
        shapes = templates - templates.mean(axis=1, keepdims=True)
        return np.exp(-pdist(shapes, "chebyshev") / r).sum()

    longer = stretches(runs, m + 1)
    expected = {
        "sample_entropy": entropy_of(match_counts(runs, m, r)),
        "approximate_entropy": phi(m) - phi(m + 1),
        "fuzzy_entropy": np.log(similarity(longer[:, :m]) / similarity(longer)),
    }
    settings = cf.hrv.Settings(entropy_dimension=m, entropy_tolerance=0.3)
    assert_features(series, expected, settings=settings)


def test_sample_entropy_of_white_noise_has_a_closed_form():
    noise = np.random.default_rng(0).normal(800, 30, 10_000)
    chance = 2 * stats.norm.cdf(0.2 / 2**0.5) - 1
    result = cf.hrv.features(noise, include="sample_entropy")
    assert result["sample_entropy"] == pytest.approx(-np.log(chance), rel=0.01)


def test_sample_entropy_with_no_match_is_nan(intervals):
    result = cf.hrv.nonlinear(intervals[:60], settings=cf.hrv.Settings(entropy_tolerance=0.001))
    assert np.isnan(result["sample_entropy"])


def test_multiscale_entropies(runs, series):
    starts = np.cumsum([0, *map(len, runs)])

    def coarse(scale, offset):
        shifted = (
            run[(offset - start) % scale :] for run, start in zip(runs, starts, strict=False)
        )
        return [run[: len(run) // scale * scale].reshape(-1, scale).mean(axis=1) for run in shifted]

    counts = [
        [match_counts(coarse(scale, offset), 2, 0.2 * sd_of(runs)) for offset in range(scale)]
        for scale in range(1, 6)
    ]
    expected = {
        "multiscale_entropy": np.mean([entropy_of(one[0]) for one in counts]),
        "composite_multiscale_entropy": np.mean(
            [np.mean([*map(entropy_of, one)]) for one in counts]
        ),
        "refined_composite_multiscale_entropy": np.mean([entropy_of(sum(one)) for one in counts]),
    }
    assert_features(series, expected)


def test_long_series_are_matched_within_blocks(intervals, monkeypatch):
    monkeypatch.setattr(_entropy, "MATCH_BLOCK", 200)
    r = 0.2 * intervals.std(ddof=1)
    counts = match_counts([intervals[:202]], 2, r) + match_counts([intervals[200:]], 2, r)
    assert_features(intervals, {"sample_entropy": entropy_of(counts)})


def test_blocks_give_a_repeated_series_the_values_of_one_copy(make_intervals):
    one, names = make_intervals(4000), ["fuzzy_entropy", "correlation_dimension", "determinism"]
    twice = cf.hrv.features(np.tile(one, 2), include=names)
    assert twice == pytest.approx(cf.hrv.features(one, include=names), rel=0.002)


def test_shannon_entropy_of_eight_equal_bins():
    assert_features(
        np.tile(801 + 10 * np.array([0, 2, 4, 6, 1, 3, 5, 7]), 5), {"shannon_entropy": 3}
    )


def box_variances(runs, size):
    boxes = [run[: len(run) // size * size].reshape(-1, size) for run in runs]
    profiles = np.cumsum(np.concatenate(boxes), axis=1).T
    return np.polyfit(np.arange(size), profiles, 1, full=True)[1] / size


@pytest.mark.parametrize(("name", "sizes"), [("alpha1", range(4, 17)), ("alpha2", range(16, 65))])
def test_dfa_and_multifractal_dfa(runs, series, name, sizes):
    variances, q = [box_variances(runs, size) for size in sizes], np.arange(-5, 6)
    heights = [[stats.pmean(np.sqrt(one), int(order)) for order in q] for one in variances]
    h = np.polyfit(np.log(sizes), np.log(heights), 1)[0]
    alpha = np.gradient(q * h)
    f = q * (alpha - h) + 1
    expected = {
        "width": np.ptp(alpha),
        "peak": alpha[f.argmax()],
        "mean": (alpha.min() + alpha.max()) / 2,
        "max": f[alpha.argmax()],
        "delta": f[alpha.argmax()] - f[alpha.argmin()],
        "asymmetry": (alpha.min() - alpha[f.argmax()]) / np.ptp(alpha),
        "fluctuation": np.sum(np.gradient(np.gradient(h)) ** 2) / 12,
        "increment": np.sum(np.gradient(h) ** 2),
    }
    named = {f"mfdfa_{name}_{key}": value for key, value in expected.items()}
    assert_features(series, named | {f"dfa_{name}": h[q == 2].item()})


def test_dfa_needs_three_of_its_largest_boxes(intervals):
    assert np.isnan(cf.hrv.nonlinear(intervals[:191])["dfa_alpha2"])
    assert np.isfinite(cf.hrv.nonlinear(intervals[:192])["dfa_alpha2"])


def test_correlation_dimension(runs, series):
    distances = pdist(stretches(runs, 2))
    radii = np.geomspace(0.0125, 0.25, 12) * 2**0.5 * np.ptp(series.intervals)
    expected = np.polyfit(np.log(radii), np.log([np.sum(distances < r) for r in radii]), 1)[0]
    result = cf.hrv.nonlinear(series)["correlation_dimension"]
    assert result == pytest.approx(expected, rel=1e-3)


def test_dimensions_of_a_smooth_curve_and_of_noise():
    curve = cf.hrv.nonlinear(800 + 50 * np.sin(0.011 * np.arange(2000)))
    noise = cf.hrv.nonlinear(np.random.default_rng(0).uniform(700, 900, 2000))
    for name in ("higuchi_dimension", "correlation_dimension"):
        assert curve[name] == pytest.approx(1, abs=0.2)
        assert noise[name] == pytest.approx(2, abs=0.1)


def test_a_jump_across_a_gap_is_no_step_of_the_curve():
    ramp = 800 - 0.5 * np.arange(100.0)
    rr = cf.RRSeries(np.concatenate([ramp, [np.nan], ramp - 100]))
    expected = {"higuchi_dimension": 1, "katz_dimension": np.log(198) / np.log(149.5 / 0.5)}
    assert_features(rr, expected)


def test_symbolic_words(runs, series):
    limits = np.percentile(series.intervals, [25, 50, 75])
    first, second = np.sign(np.diff(np.digitize(stretches(runs, 3), limits))).T
    changes = abs(first) + abs(second)
    kinds = {
        "0v": changes == 0,
        "1v": changes == 1,
        "2lv": first * second == 1,
        "2uv": first * second == -1,
    }
    assert_features(series, {f"symbolic_{k}": 100 * words.mean() for k, words in kinds.items()})


def test_lempel_ziv(runs, series):
    mean = series.intervals.mean()
    text = "|".join("".join("01"[int(value > mean)] for value in run) for run in runs)
    phrases = start = 0
    for end, symbol in enumerate(text):
        if symbol == "|":
            start = end + 1
        elif text[start : end + 1] not in text[:end]:
            phrases, start = phrases + 1, end + 1
    phrases += start < len(text)
    assert_features(series, {"lempel_ziv": phrases * np.log2(500) / 500})


def test_gaps_do_not_inflate_lempel_ziv(make_intervals):
    def with_gaps(every):
        rr = make_intervals(3000)
        rr[every::every] = np.nan
        return cf.hrv.features(rr, include="lempel_ziv")["lempel_ziv"]

    assert with_gaps(60) == pytest.approx(with_gaps(3000), rel=0.1)
    assert np.isnan([with_gaps(10), with_gaps(2)]).all()


def test_a_singularity_spectrum_with_no_width_has_no_asymmetry():
    result = cf.hrv.features([600, 1000] * 100, include="fractal")
    assert result["mfdfa_alpha1_width"] == pytest.approx(0, abs=1e-9)
    assert np.isnan([result["mfdfa_alpha1_asymmetry"], result["mfdfa_alpha2_asymmetry"]]).all()


def test_recurrence(runs, series):
    padded = np.concatenate([np.append(run, np.nan) for run in runs])
    states = stretches([padded], 10)
    close = cdist(states, states) <= 10**0.5 * sd_of(runs)
    np.fill_diagonal(close, False)

    def lines(rows):
        return np.array([len([*line]) for row in rows for on, line in groupby(row.tolist()) if on])

    diagonal = lines(np.diagonal(close, k) for k in range(-len(close), len(close)))
    vertical, whole = lines(close), np.isfinite(states).all(axis=1).sum()
    expected = {
        "recurrence_rate": 100 * close.sum() / (whole * (whole - 1)),
        "determinism": 100 * diagonal[diagonal > 1].sum() / close.sum(),
        "mean_diagonal_line": diagonal[diagonal > 1].mean(),
        "max_diagonal_line": diagonal.max(),
        "diagonal_line_entropy": stats.entropy(np.bincount(diagonal)[2:], base=2),
        "laminarity": 100 * vertical[vertical > 1].sum() / close.sum(),
        "trapping_time": vertical[vertical > 1].mean(),
        "max_vertical_line": vertical.max(),
    }
    assert cf.hrv.features(series, include="recurrence") == pytest.approx(expected)


EPISODE = [800] * 10 + [500, 1100, 780, 780, 790, 800, 810, 820, 820] + [815] * 11


def test_turbulence_by_hand():
    expected = {"turbulence_onset": -2.5, "turbulence_slope": 10, "turbulence_count": 3}
    assert_features(EPISODE * 3, expected)


def test_turbulence_leaves_out_atrial_beats_and_broken_recoveries():
    def labelled(kind):
        return ["normal"] * 10 + [kind] * 2 + ["normal"] * 18

    rr = cf.RRSeries(EPISODE * 2, labels=labelled("atrial") + labelled("ventricular"))
    assert_features(rr, {"turbulence_count": 1})
    broken = cf.hrv.features(rr[np.arange(60) != 50], include="turbulence")
    assert broken["turbulence_count"] == 0
    assert np.isnan(broken["turbulence_slope"])


def test_complexity_family_and_antropy_as_an_oracle(intervals):
    import antropy

    expected = {
        "permutation_entropy": antropy.perm_entropy(intervals, normalize=True),
        "spectral_entropy": antropy.spectral_entropy(intervals, 1, normalize=True),
        "svd_entropy": antropy.svd_entropy(intervals, normalize=True),
        "hjorth_mobility": np.diff(intervals).std() / intervals.std(),
        "hjorth_complexity": np.diff(intervals, 2).std()
        * intervals.std()
        / np.diff(intervals).var(),
        "petrosian_dimension": antropy.petrosian_fd(intervals),
    }
    assert cf.hrv.features(intervals, include="complexity") == pytest.approx(expected)
    twice = np.concatenate([intervals, [np.nan], intervals])
    assert cf.hrv.features(twice, include="complexity") == pytest.approx(expected)
    own = cf.hrv.nonlinear(intervals)
    assert own["katz_dimension"] == pytest.approx(antropy.katz_fd(intervals))
    # Older antropy leaves out the last step at each lag.
    assert own["higuchi_dimension"] == pytest.approx(antropy.higuchi_fd(intervals), rel=0.01)
