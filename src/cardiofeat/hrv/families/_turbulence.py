"""Heart-rate turbulence: the sinus node's response to a ventricular premature beat."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiofeat.core import FloatArray

from .._tachogram import TOLERANCE_MS, Tachogram
from ._definition import Feature, Values, measures, slope

# A tachogram is five sinus intervals, the coupling interval, the pause and fifteen more.
_BEFORE, _AFTER = 5, 15
_LENGTH = _BEFORE + 2 + _AFTER
_SLOPE_BEATS = 5
# Against the mean of the five: the least prematurity and pause, and the most that sinus varies.
_CHANGE = 0.2
_LONGEST_SINUS_MS = 2000.0
_LARGEST_JUMP_MS = 200.0


@measures(
    Feature(
        "turbulence_onset",
        "%",
        "Mean change from the two intervals before a ventricular premature beat to the two after "
        "its pause. Needs the series before cleaning.",
    ),
    Feature(
        "turbulence_slope",
        "ms/beat",
        "Steepest rise over 5 of the 15 intervals after the pause, averaged over the beats first.",
    ),
    Feature(
        "turbulence_count",
        "count",
        "Premature beats used: at least 20 % early, with a pause at least 20 % long, amid steady "
        "sinus rhythm, and not labelled as another kind. Under 5, the results are rough.",
    ),
    family="turbulence",
    reference="Schmidt et al. 1999; Bauer et al. 2008",
    min_intervals=_LENGTH,
    default=False,
)
def _turbulence(nn: Tachogram) -> Values:
    tachograms = _tachograms(nn)
    if len(tachograms) == 0:
        return {"turbulence_count": 0}
    before = tachograms[:, _BEFORE - 2 : _BEFORE].sum(axis=1)
    recovery = tachograms[:, -_AFTER:]
    stretches = sliding_window_view(recovery.mean(axis=0), _SLOPE_BEATS)
    return {
        "turbulence_onset": np.mean(100 * (recovery[:, :2].sum(axis=1) - before) / before),
        "turbulence_slope": slope(np.arange(float(_SLOPE_BEATS)), stretches).max(),
        "turbulence_count": len(tachograms),
    }


def _tachograms(nn: Tachogram) -> FloatArray:
    """Return a row of intervals around each usable premature beat."""
    every = sliding_window_view(nn.raw, _LENGTH)
    reference = every[:, :_BEFORE].mean(axis=1)
    starts = np.flatnonzero(
        (nn.room[: len(every)] >= _LENGTH)
        & (every[:, _BEFORE] <= (1 - _CHANGE) * reference + TOLERANCE_MS)
        & (every[:, _BEFORE + 1] >= (1 + _CHANGE) * reference - TOLERANCE_MS)
    )
    rows, level = every[starts], reference[starts, None]
    usable = np.ones(len(rows), dtype=np.bool_)
    for sinus in (rows[:, :_BEFORE], rows[:, -_AFTER:]):
        usable &= ((np.abs(sinus - level) <= _CHANGE * level) & (sinus <= _LONGEST_SINUS_MS)).all(1)
        usable &= (np.abs(np.diff(sinus)) <= _LARGEST_JUMP_MS + TOLERANCE_MS).all(1)
    if nn.series.labels is not None:
        labels = sliding_window_view(nn.series.labels, _LENGTH)[starts]
        # Unless the labels were reviewed, "normal" only means that the source saw nothing.
        kinds = ["ventricular"] if nn.series.labels_final else ["ventricular", "normal", "other"]
        usable &= np.isin(labels[:, _BEFORE], kinds)
        usable &= (np.delete(labels, [_BEFORE, _BEFORE + 1], axis=1) == "normal").all(1)
    return np.asarray(rows[usable])
