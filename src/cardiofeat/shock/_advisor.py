"""One interface to every kind of shock advisor."""

import sys
from typing import Any, Literal, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat._ml import Estimator, NewerModelError
from cardiofeat.core import (
    BoolArray,
    FloatArray,
    InputError,
    IntArray,
    LabelArray,
    require_choice,
    require_count,
)

from ._segments import SEGMENT_S, as_segments, at_rate, checked_rate, require_eight_seconds
from .advisors import _best, _embedded, _knn, _waveform
from .advisors._method import Method
from .advisors._quality import NOT_SHOCKABLE, READABLE, SHOCKABLE

Kind: TypeAlias = Literal["best", "mvmd_knn", "waveform_forest", "embedded"]

METHODS: dict[str, type[Method]] = {
    "best": _best.RhythmEnsemble,
    "mvmd_knn": _knn.MVMDNeighbors,
    "waveform_forest": _waveform.WaveformForest,
    "embedded": _embedded.EmbeddedAdvisor,
}
# Pickles of 0.1.0 name these modules one folder up. They load this module first.
for _module in (_best, _embedded, _knn, _waveform):
    sys.modules[_module.__name__.replace(".advisors", "")] = _module

# Segments are judged this many at a time, so that memory does not grow with their number.
BATCH = 256
THRESHOLD = 0.5


class ShockAdvisor(Estimator):
    """Learn to tell ventricular fibrillation and rapid ventricular tachycardia from the rest.

    This is research software. It is not a medical device, and is not for treating anyone.

    A segment is 8 s of one lead in raw mV, with NaN for a missing sample, and is filtered and
    judged alone. One that is flat, too small or over a quarter missing is never shocked, and is
    left out of training. To use a model that is already trained, see `advise`.

    Parameters
    ----------
    kind
        ``"best"``: neural networks and trees on features of rate, regularity, shape and size.
        ``"embedded"``: a small forest on causal, whole-number features, for `cf.export.to_c`.
        ``"mvmd_knn"``: the published nearest neighbours on a selection of the 93 `features`.
        ``"waveform_forest"``: the published 57 trees on the samples of peak-aligned 2 s windows.
        It takes segments of any length from 2 s, and its windows vote.
    seed
        The same seed and data give the same model.

    Attributes
    ----------
    card_
        The model card, once trained: what it is for, and what it learned from.

    References
    ----------
    Hai et al. (2021), arXiv:2107.06176, for ``"mvmd_knn"``.
    Kerber et al. (1997), Circulation 95, 1677-1682, for the classes of rhythm.

    Examples
    --------
    >>> import cardiofeat as cf
    >>> sinus = cf.simulate.ecg(80, fs=250).ecg.samples.reshape(10, 2000)
    >>> vf = cf.simulate.ventricular_fibrillation(80).samples.reshape(10, 2000)
    >>> advisor = ShockAdvisor("waveform_forest")
    >>> advisor.fit([*sinus[1:], *vf[1:]], [False] * 9 + [True] * 9, fs=250)
    ShockAdvisor(kind='waveform_forest', seed=0)
    >>> advisor.predict([sinus[0], vf[0]], fs=250).tolist()
    [False, True]
    """

    card_: dict[str, Any]
    _method: Method

    def __init__(self, kind: Kind = "best", *, seed: int = 0) -> None:
        self.kind = require_choice(kind, "kind", METHODS)
        self.seed = require_count(seed, "seed", minimum=0)

    @property
    def classes_(self) -> BoolArray:
        """What the columns of `predict_proba` stand for: no shock, then shock."""
        return np.array([False, True])

    def fit(
        self, segments: ArrayLike, labels: ArrayLike, *, fs: float, groups: ArrayLike | None = None
    ) -> Self:
        """Learn from scratch.

        Parameters
        ----------
        segments
            A row of raw mV for each segment.
        labels
            True or 1 where the rhythm is shockable, and False or 0 where it is not.
        fs
            Sampling rate in Hz, at least 100. Prediction may use another.
        groups
            The subject of each segment. ``"mvmd_knn"`` then selects features on subjects that it
            holds out, and ``"best"`` makes more altered copies of those who gave few segments.

        Returns
        -------
        ShockAdvisor
            The same object, trained.

        Examples
        --------
        >>> import cardiofeat as cf
        >>> vf = cf.simulate.ventricular_fibrillation(8).samples
        >>> sinus = cf.simulate.ecg(8, fs=250).ecg.samples
        >>> advisor = ShockAdvisor("waveform_forest").fit([sinus, vf], [0, 1], fs=250)
        >>> advisor.card_["shockable_segments"]
        1
        """
        rate = checked_rate(fs)
        rows = as_segments(segments, rate)
        shockable = _as_labels(labels, len(rows))
        subjects = None if groups is None else _as_groups(groups, len(rows))
        method = METHODS[self.kind](rate, self.seed)
        rows = _for_method(method, rows, rate)
        readable = method.reason(rows) == READABLE
        if len(np.unique(shockable[readable])) < 2:
            raise InputError(
                "Training needs readable segments of both classes, shockable and not. Check the "
                "labels, and that the samples are in mV."
            )
        method.fit(
            rows[readable], shockable[readable], None if subjects is None else subjects[readable]
        )
        self._method = method
        self.card_ = {
            "intended_use": "Research software, not for treating anyone.",
            "kind": self.kind,
            "sampling_rate_hz": method.fs,
            "training_segments": int(readable.sum()),
            "shockable_segments": int(shockable[readable].sum()),
        }
        return self

    def predict(self, segments: ArrayLike, *, fs: float) -> BoolArray:
        """Whether a shock is advised for each segment.

        Parameters
        ----------
        segments
            A row of raw mV for each segment.
        fs
            Their sampling rate in Hz, at least 100.

        Returns
        -------
        ndarray of bool
            True where the probability of a shockable rhythm is over 0.5.

        Examples
        --------
        >>> import cardiofeat as cf
        >>> vf = cf.simulate.ventricular_fibrillation(8).samples
        >>> sinus = cf.simulate.ecg(8, fs=250).ecg.samples
        >>> advisor = ShockAdvisor("waveform_forest").fit([sinus, vf], [0, 1], fs=250)
        >>> advisor.predict([vf, sinus], fs=250).tolist()
        [True, False]
        """
        return self._judge(segments, fs)[0] > THRESHOLD

    def predict_proba(self, segments: ArrayLike, *, fs: float) -> FloatArray:
        """Estimate how probable a shockable rhythm is in each segment.

        Parameters
        ----------
        segments
            A row of raw mV for each segment.
        fs
            Their sampling rate in Hz, at least 100.

        Returns
        -------
        ndarray
            A row for each segment: the probability that it is not shockable, and that it is.

        Examples
        --------
        >>> import cardiofeat as cf
        >>> vf = cf.simulate.ventricular_fibrillation(8).samples
        >>> sinus = cf.simulate.ecg(8, fs=250).ecg.samples
        >>> advisor = ShockAdvisor("waveform_forest").fit([sinus, vf], [0, 1], fs=250)
        >>> advisor.predict_proba([np.zeros(2000)], fs=250).tolist()
        [[1.0, 0.0]]
        """
        probability, _ = self._judge(segments, fs)
        return np.column_stack((1 - probability, probability))

    def _judge(self, segments: ArrayLike, fs: float) -> tuple[FloatArray, LabelArray]:
        """The probability of a shockable rhythm, and the reason for the advice."""
        method = self._fitted()
        rate = checked_rate(fs)
        rows = as_segments(segments, rate)
        probability, reasons = np.zeros(len(rows)), []
        for first in range(0, len(rows), BATCH):
            batch = _for_method(method, rows[first : first + BATCH], rate)
            reasons.append(method.reason(batch))
            readable = np.flatnonzero(reasons[-1] == READABLE)
            if len(readable):
                probability[first + readable] = method.probability(batch[readable])
        reason = np.concatenate(reasons)
        verdict = np.where(probability > THRESHOLD, SHOCKABLE, NOT_SHOCKABLE)
        return probability, np.where(reason == READABLE, verdict, reason)

    def _fitted(self) -> Method:
        if not hasattr(self, "_method"):
            raise InputError(
                "This ShockAdvisor is not trained. Call fit first, or use cf.shock.advise, which "
                "comes with a trained model."
            )
        return self._method

    def _to_state(self) -> dict[str, Any]:
        return {"kind": self.kind, "seed": self.seed, "method": self._fitted().state()}

    @classmethod
    def _from_state(cls, state: dict[str, Any]) -> Self:
        if state["kind"] not in METHODS:
            raise NewerModelError(f"The advisor is of the unknown kind {state['kind']!r}")
        advisor = cls(state["kind"], seed=state["seed"])
        advisor._method = METHODS[advisor.kind].from_state(state["method"])
        return advisor


def _for_method(method: Method, rows: FloatArray, fs: float) -> FloatArray:
    """Check the segments' length and bring them to the method's rate."""
    n_samples = rows.shape[1]
    if method.shortest_s is None:
        require_eight_seconds(n_samples, fs)
        return at_rate(rows, fs, method.fs, length=round(SEGMENT_S * method.fs))
    if n_samples <= method.shortest_s * fs - 1:
        raise InputError(
            f"A segment must last at least {method.shortest_s:g} s, not {n_samples / fs:.3g} s."
        )
    length = round(max(n_samples / fs, method.shortest_s) * method.fs)
    return at_rate(rows, fs, method.fs, length=length)


def _as_labels(labels: ArrayLike, n_segments: int) -> BoolArray:
    values = _one_for_each(labels, "labels", n_segments)
    if not all(isinstance(value, int | float) and value in (0, 1) for value in values.tolist()):
        raise InputError(
            "labels must be True or 1 for a shockable segment, and False or 0 for any other. "
            "Leave out segments that have no label."
        )
    return values.astype(bool)


def _as_groups(groups: ArrayLike, n_segments: int) -> IntArray:
    names = _one_for_each(groups, "groups", n_segments).astype(str)
    return np.unique(names, return_inverse=True)[1].astype(np.int64)


def _one_for_each(values: ArrayLike, name: str, n_segments: int) -> np.ndarray[Any, Any]:
    array = np.asarray(values)
    if array.shape != (n_segments,):
        raise InputError(
            f"{name} must hold one value for each of the {n_segments} segments, not an array of "
            f"shape {array.shape}."
        )
    return array
