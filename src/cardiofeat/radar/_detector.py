"""Heartbeats from I and Q, by the published network or by a matched filter."""

from collections.abc import Iterable
from typing import Any, Literal, Self, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from cardiofeat._ml import Estimator, NewerModelError, State, require_array
from cardiofeat._numeric import bridged
from cardiofeat.core import (
    FloatArray,
    InputError,
    RRSeries,
    collect_notices,
    require_between,
    require_choice,
    require_count,
    require_positive,
    warn_data,
)

from . import _shallow
from ._blocks import SHORTEST_S, Detections, beats_by_block, blocks
from ._demodulate import checked_channels
from ._recording import Recording, RecordingLike, RecordingTuple, as_recording

Kind: TypeAlias = Literal["best", "shallow"]

_SLOWEST_RATE_HZ = 20.0
# A filter that is learned from noise alone reaches an SNR of about 9, and rarely 16.
_NO_HEARTBEAT_BELOW = 11.0
_FAINT_HEARTBEAT_BELOW = 18.0
_DISTURBED_BEAT_BELOW = 8.0
_UNCLEAR_SHARE_TO_WARN = 0.2
_LONGEST_INTERVAL_S = 2.5
# Where the first movement of the chest may lie from the R peak.
_DELAY_RANGE_S = (-0.1, 0.45)
_BLOCKS_FOR_THE_DELAY = 40
_FEWEST_REFERENCE_BEATS = 4
_REMEDY = "Check fs, aim the radar at the chest from closer by, and have the person keep still."


class HeartbeatDetector(Estimator):
    """Find heartbeats in the I and Q channels of a continuous-wave radar.

    Both kinds have been measured on simulated people only.

    Parameters
    ----------
    kind
        ``"best"`` learns the shape of the pulse and of the heart sounds from each recording's own
        phase, so it needs no training and does not depend on the distance to the chest.
        ``"shallow"`` is the network of Çataltaş and Tütüncü (50 inputs, 10 tanh units, a tanh
        output), which must be fitted first.
    seed
        For the first weights of the network, and its draw of training windows.

    Attributes
    ----------
    card_
        After `fit`: what the detector was trained on.

    Examples
    --------
    >>> from cardiofeat import simulate
    >>> person = simulate.radar(20, beats=np.arange(0.5, 19.5, 0.8), distance_m=0.5)
    >>> times = HeartbeatDetector().find_beats(person.i, person.q, person.fs)
    >>> round(float(np.median(np.diff(times))), 2)
    0.8
    """

    card_: dict[str, Any]

    def __init__(self, kind: Kind = "best", *, seed: int = 0) -> None:
        self.kind = require_choice(kind, "kind", get_args(Kind))
        self.seed = require_count(seed, "seed", minimum=0)
        self._network: _shallow.Network | None = None
        self._delay_s: float | None = None

    def fit(self, recordings: Iterable[RecordingLike | RecordingTuple]) -> Self:
        """Train from scratch on recordings that have reference `beats` or an `ecg`.

        ``"shallow"`` trains its network. ``"best"`` only learns how long the chest takes to move
        after the R peak, and from then on returns R times; its intervals stay as they were.

        Parameters
        ----------
        recordings
            Results of `read_iq`, `Recording` objects, or tuples ``(i, q, fs, reference)``. The
            reference is R times in seconds, an `ECG`, or ECG samples at `fs`.

        Returns
        -------
        HeartbeatDetector
            The same object, fitted.

        Examples
        --------
        >>> from cardiofeat import simulate
        >>> person = simulate.radar(20, beats=np.arange(0.5, 19.5, 0.8), distance_m=0.5)
        >>> HeartbeatDetector().fit([person]).card_["training_seconds"]
        20.0
        """
        if not isinstance(recordings, Iterable) or isinstance(recordings, str):
            raise InputError("fit takes a list of recordings, such as [read_iq(path), ...].")
        given = [as_recording(recording) for recording in recordings]
        examples = [
            example for number, one in enumerate(given, 1) for example in _examples(one, number)
        ]
        if not examples:
            raise InputError(
                f"fit needs at least {SHORTEST_S:g} s of radar with reference beats, but has none."
            )
        if self.kind == "shallow":
            self._network = _shallow.train(examples, self.seed)
        else:
            self._delay_s = _typical_delay(examples)
        self.card_ = {
            "intended_use": "Research software, not a medical device.",
            "training_recordings": len(given),
            "training_seconds": sum(recording.duration for recording in given),
        }
        return self

    def find_beats(self, i: ArrayLike, q: ArrayLike, fs: float) -> FloatArray:
        """Return the times of the heartbeats in seconds.

        Until it is fitted, ``"best"`` marks the first movement of the chest, which follows the
        R peak by a few tens of ms. It continues the rhythm through a short body movement;
        `extract_rr` leaves such beats out.

        Parameters
        ----------
        i, q
            At least 5 s of the two channels, corrected or not. NaN marks a missing sample.
        fs
            Their sampling rate in Hz, at least 20. The heart sounds need 200 to count in full.

        Returns
        -------
        ndarray
            Seconds from the first sample. It is empty if no heartbeat is found.

        Warns
        -----
        DataWarning
            If no heartbeat is found, or many beats are near the noise level.

        Examples
        --------
        >>> from cardiofeat import simulate
        >>> person = simulate.radar(20, beats=np.arange(0.5, 19.5, 0.8), distance_m=0.5)
        >>> len(HeartbeatDetector().find_beats(person.i, person.q, person.fs))
        24
        """
        beats = self._find(i, q, fs)
        if len(beats.times) == 0:
            warn_data("no_heartbeat", f"The radar shows no heartbeat. {_REMEDY}")
        elif (unclear := 1 - beats.clear.mean()) > _UNCLEAR_SHARE_TO_WARN:
            warn_data(
                "weak_heartbeat",
                f"{unclear:.0%} of the beats are near the noise level, and may be wrong. {_REMEDY}",
            )
        return beats.times

    def extract_rr(self, i: ArrayLike, q: ArrayLike, fs: float) -> RRSeries:
        """Return the intervals between the heartbeats, ready for `cardiofeat.hrv`.

        Dropouts become gaps. So, for ``"best"``, do body movements and stretches where the
        heartbeat is near the noise level.

        Parameters
        ----------
        i, q, fs
            As for `find_beats`.

        Returns
        -------
        RRSeries
            The intervals in ms, with ectopic beats left in.

        Raises
        ------
        InputError
            If no interval can be measured.

        Examples
        --------
        >>> from cardiofeat import simulate
        >>> person = simulate.radar(20, beats=np.arange(0.5, 19.5, 0.8), distance_m=0.5)
        >>> rr = HeartbeatDetector().extract_rr(person.i, person.q, person.fs)
        >>> round(float(np.median(rr.intervals)), -1)
        800.0
        """
        times, clear = self._find(i, q, fs)
        kept = clear[1:] & clear[:-1] & (np.diff(times) <= _LONGEST_INTERVAL_S)
        if not kept.any():
            raise InputError(f"The radar shows no two clear heartbeats in a row. {_REMEDY}")
        return RRSeries.from_peaks(times, 1)[kept]

    def _find(self, i: ArrayLike, q: ArrayLike, fs: float) -> Detections:
        if self.kind == "shallow" and self._network is None:
            raise InputError(
                'The "shallow" network must be trained: call fit(recordings), or use the default '
                "kind, which needs no training."
            )
        i, q = checked_channels(i, q)
        _require_usable_rate(fs)
        if len(i) < SHORTEST_S * fs:
            raise InputError(
                f"Finding heartbeats needs {SHORTEST_S:g} s, but I and Q last {len(i) / fs:.3g} s. "
                "Check fs, or give a longer recording."
            )
        return beats_by_block(self._find_in_block, i, q, float(fs))

    def _find_in_block(self, i: FloatArray, q: FloatArray, fs: float) -> Detections:
        if self._network is not None:
            times = self._network.find_beats(i, q, fs)
            return Detections(times, np.ones(len(times), np.bool_))
        times, clear = _matched_beats(i, q, fs)
        return Detections(times - (self._delay_s or 0.0), clear)

    def _to_state(self) -> State:
        if self._network is None and self._delay_s is None:
            raise InputError("The detector is not fitted, so there is nothing to save. Call fit.")
        learned = {"delay_s": self._delay_s} if self._network is None else vars(self._network)
        return {"kind": self.kind, "seed": self.seed, **learned}

    @classmethod
    def _from_state(cls, state: State) -> Self:
        if state["kind"] not in get_args(Kind):
            raise NewerModelError(f"The detector is of the unknown kind {state['kind']!r}")
        detector = cls(state["kind"], seed=state["seed"])
        if detector.kind == "best":
            detector._delay_s = require_between(state["delay_s"], "delay_s", *_DELAY_RANGE_S)
        else:
            inputs, units = _shallow.INPUTS, _shallow.HIDDEN
            detector._network = _shallow.Network(
                require_array(state["hidden"], "hidden", "f", (inputs, units)),
                require_array(state["hidden_bias"], "hidden_bias", "f", (units,)),
                require_array(state["output"], "output", "f", (units,)),
                require_between(state["output_bias"], "output_bias", -1e30, 1e30),
            )
        return detector


def _matched_beats(i: FloatArray, q: FloatArray, fs: float) -> Detections:
    # Imported here, since it brings in scipy.signal.
    from ._matched import match_beats

    times, snr = match_beats(i, q, fs)
    usual = np.median(snr) if len(times) else 0.0
    if usual < _NO_HEARTBEAT_BELOW:
        return Detections(np.empty(0), np.empty(0, np.bool_))
    return Detections(times, (snr >= _DISTURBED_BEAT_BELOW) & (usual >= _FAINT_HEARTBEAT_BELOW))


def _require_usable_rate(fs: float) -> None:
    if require_positive(fs, "The sampling rate fs") < _SLOWEST_RATE_HZ:
        raise InputError(f"Heartbeats need fs of {_SLOWEST_RATE_HZ:g} Hz or more, not {fs:g}.")


def _examples(recording: Recording, number: int) -> list[_shallow.Example]:
    """Cut a recording into blocks that have both radar and reference beats throughout."""
    fs = recording.fs
    _require_usable_rate(fs)
    beats = _reference_beats(recording, number)
    time = np.arange(len(recording.i)) / fs
    # Where the ECG came off or ended early, a lack of reference beats says nothing.
    around = np.concatenate(
        ([-_LONGEST_INTERVAL_S / 4], beats, [time[-1] + _LONGEST_INTERVAL_S / 4])
    )
    unknown = np.diff(around)[np.searchsorted(beats, time)] > _LONGEST_INTERVAL_S
    missing = np.isnan(recording.i) | unknown
    examples = []
    for start, stop in () if missing.all() else blocks(missing, fs):
        i, q = (bridged(channel[start:stop])[0] for channel in (recording.i, recording.q))
        if np.ptp(i) > 0 or np.ptp(q) > 0:
            examples.append(_shallow.Example(i, q, fs, beats - start / fs))
    return examples


def _reference_beats(recording: Recording, number: int) -> FloatArray:
    beats = recording.beats
    if beats is None and recording.ecg is not None:
        from cardiofeat.beats import find_beats

        # Notices about the ECG's unit or quality matter only if its beats cannot be found.
        with collect_notices():
            beats = find_beats(recording.ecg) / recording.ecg.fs
    if beats is None or len(beats) < _FEWEST_REFERENCE_BEATS:
        raise InputError(
            f"Recording {number} has too few reference beats to learn from. Leave it out, or "
            "give it beats or a readable ECG: Recording(i, q, fs, beats=..., ecg=...)."
        )
    return beats


def _typical_delay(examples: list[_shallow.Example]) -> float:
    """Return the median time from an R peak to the detector's mark."""
    earliest, latest = _DELAY_RANGE_S
    delays = []
    for i, q, fs, beats in examples[:: len(examples) // _BLOCKS_FOR_THE_DELAY + 1]:
        times, clear = _matched_beats(i, q, fs)
        since = times - beats[np.maximum(np.searchsorted(beats, times - earliest) - 1, 0)]
        delays += since[clear & (since >= earliest) & (since <= latest)].tolist()
    if not delays:
        raise InputError(f"The radar shows no heartbeat that follows a reference beat. {_REMEDY}")
    return float(np.median(delays))
