"""A random forest on the samples of peak-aligned 2 s windows.

Everything before the forest is whole-number arithmetic on µV, so that C can do exactly the same.
"""

from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from cardiofeat.classify import TrainedClassifier
from cardiofeat.core import BoolArray, FloatArray, IntArray, LabelArray

from .._segments import checked_rate
from ._method import Method, checked_classifier
from ._quality import MAX_MICROVOLTS, simple_quality_check, to_microvolts

TREES = 57
PUBLISHED_FS = 360


def aligned_windows(microvolts: IntArray, fs: int) -> NDArray[np.int16]:
    """Cut 2 s around the peak of each second: an array of (segment, window, sample).

    A peak is the first sample furthest from its second's mean. The seconds start 0.75 s in, and go
    on while every window that they could give fits. Under 3 s, one shorter stretch is searched.
    """
    before, length = 3 * fs // 4, 2 * fs
    n_starts = microvolts.shape[1] - length + 1
    searched = min(fs, n_starts)
    n_windows = n_starts // searched
    seconds = microvolts[:, before : before + n_windows * searched].reshape(-1, n_windows, searched)
    peaks = np.abs(seconds * searched - seconds.sum(axis=2, keepdims=True)).argmax(axis=2)
    starts = peaks + searched * np.arange(n_windows)
    rows = np.arange(len(microvolts))[:, None]
    windows = np.lib.stride_tricks.sliding_window_view(microvolts, length, axis=1)[rows, starts]
    windows -= windows.sum(axis=2, keepdims=True) // length
    return np.asarray(np.clip(windows, -MAX_MICROVOLTS, MAX_MICROVOLTS), dtype=np.int16)


class WaveformForest(Method):
    """The forest of the microcontroller study. Each window of a segment has one vote."""

    shortest_s: ClassVar[float | None] = 2.0
    forest: TrainedClassifier

    def __init__(self, training_fs: float, seed: int) -> None:
        self.fs = float(min(round(training_fs), PUBLISHED_FS))
        self.seed = seed

    def reason(self, segments: FloatArray) -> LabelArray:
        return simple_quality_check(segments, int(self.fs))

    def fit(self, segments: FloatArray, labels: BoolArray, groups: IntArray | None) -> None:
        from sklearn.ensemble import RandomForestClassifier

        from cardiofeat.classify import as_trained

        windows = aligned_windows(to_microvolts(segments), int(self.fs))
        forest = RandomForestClassifier(TREES, random_state=self.seed).fit(
            np.concatenate(windows), np.repeat(labels, windows.shape[1]).astype(int)
        )
        self.forest = as_trained(forest)

    def probability(self, segments: FloatArray) -> FloatArray:
        windows = aligned_windows(to_microvolts(segments), int(self.fs))
        votes = self.forest.predict(np.concatenate(windows)).reshape(windows.shape[:2])
        return np.asarray(votes.mean(axis=1))

    def state(self) -> dict[str, Any]:
        return {"fs": self.fs, "seed": self.seed, "forest": self.forest._to_state()}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> Self:
        method = cls(checked_rate(state["fs"]), state["seed"])
        method.forest = checked_classifier(state["forest"], 2 * int(method.fs))
        return method
