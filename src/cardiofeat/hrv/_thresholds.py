"""The aerobic and anaerobic thresholds of an exercise test, from DFA α1."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from cardiofeat.core import BoolArray, FloatArray, Notice, RRLike, as_rr

from ._settings import Settings
from ._windowed import windowed

if TYPE_CHECKING:
    import pandas as pd

_ALPHAS = {"aerobic": 0.75, "anaerobic": 0.5}
_WINDOW_S, _STEP_S = 120.0, 5.0
_SETTINGS = Settings(smoothing=500)
# Artefacts bias α1, so a window that has lost more than 5 % is not used.
_LEAST_COVERAGE = 0.95
_FEWEST_WINDOWS = 36
_LEAST_RISE_BPM = 25.0
# The course of α1 is its median in steps of heart rate of this size.
_STEP_BPM = 5.0
_RESTING_ALPHA = 1.0
# α1 must come from this far above a threshold, which is about its noise in one window.
_ALPHA_MARGIN = 0.1
_LEAST_CORRELATION = 0.6


@dataclass(frozen=True, eq=False)
class Thresholds:
    """The result of `dfa_thresholds`, which describes the attributes."""

    aerobic: float
    anaerobic: float
    notices: tuple[Notice, ...]
    windows: "pd.DataFrame" = field(repr=False)


def dfa_thresholds(rr: RRLike) -> Thresholds:
    """Estimate the heart rates of the aerobic and anaerobic thresholds from an incremental test.

    DFA α1 is measured on the detrended intervals in windows of 2 minutes, every 5 s, up to the
    peak heart rate. A line is fitted to α1 against heart rate where α1 falls from 1.0 to 0.5.
    The thresholds are where it passes 0.75 and 0.5. The line is never extrapolated.

    Parameters
    ----------
    rr : RRSeries, Beats or array_like
        The intervals of the test, already cleaned with `remove_ectopic`. Do not fill the gaps.

    Returns
    -------
    Thresholds
        ``aerobic`` and ``anaerobic`` are heart rates a minute, or NaN if the test does not show
        them. Then ``notices`` says why, by the codes ``too_short``, ``low_coverage``,
        ``no_incremental_test``, ``alpha1_not_falling`` and ``threshold_not_reached``.
        ``windows`` is the table of `windowed`, with ``mean_hr``, ``dfa_alpha1`` and ``fitted``.

    References
    ----------
    Rogers et al. (2021), Frontiers in Physiology 11, 596567.

    Rogers et al. (2021), Journal of Functional Morphology and Kinesiology 6, 38.

    Examples
    --------
    >>> at_rest = np.random.default_rng(0).normal(900, 30, 600)
    >>> result = dfa_thresholds(at_rest)
    >>> result.aerobic, result.notices[0].code
    (nan, 'no_incremental_test')
    """
    series = as_rr(rr)
    table = windowed(
        series,
        window=min(_WINDOW_S, series.duration),
        step=_STEP_S,
        include=["mean_hr", "dfa_alpha1"],
        settings=_SETTINGS,
    )
    table["fitted"] = False

    def declined(code: str, reason: str) -> Thresholds:
        return Thresholds(math.nan, math.nan, (Notice(code, reason),), table)

    needed_s = _WINDOW_S + _STEP_S * _FEWEST_WINDOWS
    if series.duration < needed_s:
        return declined(
            "too_short", f"The test lasts {series.duration:.0f} s, and needs {needed_s:.0f} s."
        )
    usable = table[(table["coverage"] >= _LEAST_COVERAGE) & table["dfa_alpha1"].notna()]
    if len(usable) < _FEWEST_WINDOWS:
        return declined(
            "low_coverage",
            f"α1 can be measured in {len(usable)} of {len(table)} windows, and {_FEWEST_WINDOWS} "
            f"are needed. Normal intervals must cover {_LEAST_COVERAGE:.0%} of a window.",
        )
    # In recovery, α1 rises long before the heart rate has fallen.
    rising = usable.iloc[: int(np.argmax(usable["mean_hr"])) + 1]
    rates, alphas = rising["mean_hr"].to_numpy(), rising["dfa_alpha1"].to_numpy()
    if np.ptp(rates) < _LEAST_RISE_BPM:
        return declined(
            "no_incremental_test",
            f"The heart rate rises only from {rates.min():.0f} to {rates.max():.0f} a minute. "
            f"An incremental test with a rise of at least {_LEAST_RISE_BPM:.0f} is needed.",
        )
    fitted, highest, lowest = _falling_part(rates, alphas)
    if lowest > _ALPHAS["aerobic"]:
        return declined(
            "threshold_not_reached",
            f"α1 does not stay below {_ALPHAS['aerobic']} by the peak heart rate of "
            f"{rates.max():.0f} a minute, so the test ends before the aerobic threshold.",
        )
    rates, alphas = rates[fitted], alphas[fitted]
    if len(rates) < _FEWEST_WINDOWS or not np.corrcoef(rates, alphas)[0, 1] < -_LEAST_CORRELATION:
        return declined(
            "alpha1_not_falling",
            "α1 does not fall steadily for 3 minutes or more as the heart rate rises. The load "
            "must rise slowly from an easy start.",
        )
    table.loc[rising.index[fitted], "fitted"] = True
    slope, intercept = np.polyfit(rates, alphas, 1)
    found, notices = dict.fromkeys(_ALPHAS, math.nan), []
    for name, alpha in _ALPHAS.items():
        rate = float((alpha - intercept) / slope)
        if lowest <= alpha <= highest - _ALPHA_MARGIN and rates.min() <= rate <= rates.max():
            found[name] = rate
        else:
            message = (
                f"The {name} threshold (α1 = {alpha}) is not clearly inside the test: α1 falls "
                f"from {highest:.2f} to {lowest:.2f} between {rates.min():.0f} and "
                f"{rates.max():.0f} beats a minute."
            )
            notices.append(Notice("threshold_not_reached", message))
    return Thresholds(found["aerobic"], found["anaerobic"], tuple(notices), table)


def _falling_part(rates: FloatArray, alphas: FloatArray) -> tuple[BoolArray, float, float]:
    """Return the windows in which α1 falls from 1.0 to 0.5, and its highest and lowest level there.

    They are chosen by heart rate, because choosing them by their own α1 would flatten the line.
    """
    steps, step = np.unique(rates // _STEP_BPM, return_inverse=True)
    course = np.array([np.median(alphas[step == k]) for k in range(len(steps))])
    first = max(np.flatnonzero(course >= _RESTING_ALPHA), default=0)
    below = first + np.flatnonzero(course[first:] <= _ALPHAS["anaerobic"])
    # One step more, so that the lower threshold lies inside the fit.
    stop = min(below + 2, default=len(course))
    return (first <= step) & (step < stop), course[first:stop].max(), course[first:stop].min()
