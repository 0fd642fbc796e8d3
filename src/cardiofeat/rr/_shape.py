"""What the shape of each beat adds to its timing."""

import numpy as np

from cardiofeat._numeric import running_median
from cardiofeat.core import BoolArray

from ._beats import Beats
from ._evidence import (
    CLOSING,
    GAIN,
    OPENING,
    P_GAIN,
    P_RESIDUE,
    P_SIZE,
    QRS_MISMATCH,
    SHAPE_COLUMNS,
    SHARPNESS,
    SLOPE_MISMATCH,
    T_RESIDUE,
)
from ._networks import Network, Rows, log_odds

_USUAL_REACH = 20
_MISFITS = [QRS_MISMATCH, SLOPE_MISMATCH, P_RESIDUE, T_RESIDUE]
# Misfits under this are as good as none, however clean the recording.
_LEAST_MISFIT = 1e-3
# An atrial beat can look like any other, so a normal shape lowers the log-odds by this at most.
_MOST_REASSURANCE = 3.0
# A plainly sinus beat: the most log-odds by timing, the most QRS misfit, and the least P wave.
_ON_TIME_BELOW, _SAME_FORM_BELOW, _HAS_P_ABOVE = -2.0, 0.1, 0.5
_STANDS_OUT = 4.0
_LEAST_DISTANCE = 0.03


def beat_shapes(beats: Beats, evidence: Rows) -> Rows:
    """Return a row of shape evidence for each beat."""
    shapes = np.empty((beats.total, SHAPE_COLUMNS), dtype=np.float32)
    shapes[beats.opening] = evidence[:, OPENING]
    shapes[beats.opening + 1] = evidence[:, CLOSING]
    return shapes


def shape_inputs(shapes: Rows) -> Rows:
    """Return a row for each beat: how it differs, and how much the beats around it do."""
    misfit = np.log(np.maximum(shapes[:, _MISFITS], 0) + _LEAST_MISFIT)
    usual = np.column_stack([running_median(column, _USUAL_REACH) for column in misfit.T])
    excess = misfit - usual
    beside = np.pad(excess, ((1, 1), (0, 0)))
    # The P wave says something only as far as it rises above the noise.
    p_clarity = np.log(shapes[:, P_SIZE] + _LEAST_MISFIT / 10) - usual[:, _MISFITS.index(P_RESIDUE)]
    columns = (
        misfit[:, :2] / 2 + 2,
        excess,
        (beside[:-2] + beside[2:]) / 2,
        np.arcsinh(3 * np.log(shapes[:, [GAIN, SHARPNESS]] + _LEAST_MISFIT)),
        np.arcsinh((shapes[:, [P_GAIN]] - 1) * np.exp(p_clarity / 2)[:, None]),
        np.tanh(p_clarity / 3)[:, None],
    )
    return np.concatenate(columns, axis=1, dtype=np.float32)


def with_timing(inputs: Rows, timing_odds: Rows) -> Rows:
    """Add what the timing says of each beat to its row."""
    return np.column_stack((inputs, np.clip(timing_odds, -8, 8) / 3))


def judge_shape(inputs: Rows, timing_odds: Rows, network: Network) -> Rows:
    """Return the log-odds that each beat is not a sinus beat, by shape and timing together."""
    odds = log_odds(network, with_timing(inputs, timing_odds))[:, 0]
    combined: Rows = np.maximum(odds, timing_odds - _MOST_REASSURANCE)
    return combined


def plainly_sinus(shapes: Rows, timing_odds: Rows) -> BoolArray:
    """Tell the beats that are on time, with their P wave and a QRS of the usual form.

    Breathing can double the energy of such a QRS, which the network would hold against it.
    """
    same_form = shapes[:, [QRS_MISMATCH, SLOPE_MISMATCH]].max(axis=1) < _SAME_FORM_BELOW
    has_p = shapes[:, P_GAIN] > _HAS_P_ABOVE
    return np.asarray((timing_odds < _ON_TIME_BELOW) & same_form & has_p)


def has_other_qrs(shapes: Rows, sinus: BoolArray) -> BoolArray:
    """Tell the beats whose QRS, in form or size, is far further from the usual than sinus ones."""
    gain, likeness = shapes[:, GAIN], 1 - shapes[:, QRS_MISMATCH]
    distance = 1 + gain - 2 * likeness * np.sqrt(gain) + _LEAST_DISTANCE
    return np.asarray(distance > _STANDS_OUT * running_median(distance, _USUAL_REACH, among=sinus))
