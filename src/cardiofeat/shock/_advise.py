"""Advice along a whole recording, from a model that comes with the package."""

from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np

from cardiofeat._ml import read_model_file
from cardiofeat.core import (
    ECGLike,
    FloatArray,
    InputError,
    IntArray,
    as_ecg,
    progress_bar,
    require_positive,
    warn_data,
)

from ._advisor import BATCH, ShockAdvisor
from ._segments import FS, SEGMENT_S, as_segments, checked_rate, held
from .advisors._quality import SHOCKABLE

if TYPE_CHECKING:
    import pandas as pd

MODEL_FOLDER = Path(__file__).with_name("models")
SHIPPED = ("best", "embedded")
MAX_SEGMENTS = 20_000_000
# No heart gives a typical segment this standard deviation, but µV or converter units do.
IMPLAUSIBLE_MV = 20.0


def advise(
    ecg: ECGLike,
    fs: float | None = None,
    *,
    model: Literal["best", "embedded"] | ShockAdvisor = "best",
    step: float = 8.0,
    progress: bool = False,
) -> "pd.DataFrame":
    """Say for each 8 s of a recording whether its rhythm is shockable.

    This is research software. It is not a medical device, and is not for treating anyone.

    Parameters
    ----------
    ecg
        One lead in mV, of either polarity, with NaN for a missing sample.
    fs
        Sampling rate in Hz, at least 100, if `ecg` is an array.
    model
        The name of a trained model in the package, or your own trained `ShockAdvisor`.
    step
        Seconds from the start of one segment to that of the next. Less than 8 s left at the end
        is not judged.
    progress
        Draw a progress bar on standard error.

    Returns
    -------
    DataFrame
        A row for each segment: `start` and `end` in seconds; `shock`; the `probability` of a
        shockable rhythm; and the `reason`. That is "shockable rhythm" or "non-shockable rhythm",
        or else, with a probability of 0, "asystole", "low amplitude", "flat or detached lead" or
        "missing samples". The model card is in ``attrs["card"]``.

    References
    ----------
    Kerber et al. (1997), Circulation 95, 1677-1682, for the classes of rhythm.

    Examples
    --------
    >>> import cardiofeat as cf
    >>> fibrillation = cf.simulate.ventricular_fibrillation(8).samples
    >>> advice = advise(np.concatenate([fibrillation, np.zeros(2000)]), 250)
    >>> advice[["start", "shock", "reason"]]
       start  shock                 reason
    0    0.0   True       shockable rhythm
    1    8.0  False  flat or detached lead
    """
    import pandas as pd

    source = as_ecg(ecg, fs)
    advisor = _as_advisor(model)
    length = round(SEGMENT_S * checked_rate(source.fs))
    starts = _starts(len(source) - length, require_positive(step, "step"), source.fs)
    segments = np.lib.stride_tricks.sliding_window_view(source.samples, length)
    _warn_if_not_millivolts(segments[starts[:: 1 + len(starts) // 32]])
    probabilities, reasons = [], []
    with progress_bar("segments", show=progress) as bar:
        for first in range(0, len(starts), BATCH):
            probability, reason = advisor._judge(segments[starts[first : first + BATCH]], source.fs)
            probabilities.append(probability)
            reasons.append(reason)
            bar.report(first + len(reason), len(starts))
    reason = np.concatenate(reasons)
    advice = pd.DataFrame(
        {
            "start": starts / source.fs,
            "end": (starts + length) / source.fs,
            "shock": reason == SHOCKABLE,
            "probability": np.concatenate(probabilities),
            "reason": reason,
        }
    )
    advice.attrs["card"] = deepcopy(advisor.card_)
    return advice


@cache
def shipped_advisor(kind: str) -> ShockAdvisor:
    """The trained advisor of this kind that comes with the package. It is shared: do not refit."""
    _, state, card = read_model_file(MODEL_FOLDER / f"{kind}.cfmodel")
    advisor = ShockAdvisor._from_state(state)
    advisor.card_ = card
    return advisor


def _as_advisor(model: object) -> ShockAdvisor:
    if isinstance(model, ShockAdvisor):
        return model
    if isinstance(model, str) and model in SHIPPED:
        return shipped_advisor(model)
    raise InputError(
        f"model must be 'best', 'embedded' or a trained ShockAdvisor, not {model!r}. Train other "
        "kinds with ShockAdvisor.fit, and open a model file with cf.load_model."
    )


def _starts(last: int, step: float, fs: float) -> IntArray:
    """The first sample of each segment, up to `last`."""
    if last < 0:
        raise InputError(f"Shock advice needs 8 s of ECG, but this is {-last / fs:.3g} s short.")
    if step * fs < 1 or last / (step * fs) > MAX_SEGMENTS:
        raise InputError(
            f"step is too small: it must be one sample or more, and give at most {MAX_SEGMENTS:,} "
            "segments."
        )
    stride = min(step * fs, last + 1.0)
    starts = np.rint(np.arange(int((last + 0.5) / stride) + 1) * stride).astype(np.int64)
    return np.asarray(np.minimum(starts, last))


def _warn_if_not_millivolts(segments: FloatArray) -> None:
    size = np.median(held(as_segments(segments, FS)).std(axis=1))
    if size > IMPLAUSIBLE_MV:
        warn_data(
            "unit_doubtful",
            f"The ECG varies by {size:.0f} mV, far more than a heart gives. If it is in µV or "
            "converter units, convert it to mV: the advice depends on amplitude.",
        )
