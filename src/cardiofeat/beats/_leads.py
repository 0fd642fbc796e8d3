"""Find and time the beats of a recording, from all of its leads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cardiofeat.core import (
    MS_PER_S,
    Beats,
    BoolArray,
    FloatArray,
    InputError,
    IntArray,
    Signal,
    Species,
    collect_notices,
    notify,
    overlaps,
    union,
    warn_data,
    without,
)

from ._checks import require_ecg, warn_of_other_species
from ._fusion import choose_leads, fuse, unreadable_in_all
from ._pieces import Lead
from ._quality import VERDICTS, LeadQuality, assess
from ._timing import time_beats
from .detector import choose_beats, tick_seconds

# A longer excluded span is not read at all, and detection starts again after it.
SKIPPED_S = 60.0
# Another lead is preferred to the first if it is readable this many times as long.
MUCH_LONGER = 1.25
_NOTHING_LEFT = "exclude leaves nothing of the recording. Its spans are in seconds."


class Detection(NamedTuple):
    """Beats that are timed but not yet classified. Spans are rows of (start, end) in seconds.

    Attributes
    ----------
    beats
        All labelled N. Their confidence is the detector's, and unreadable time is a gap.
    unreadable
        Where no lead could be read, excluded time included.
    unreadable_by_lead
        The same for each lead alone.
    lead
        The position of the lead to show: the first, unless another is readable for much longer.
    """

    beats: Beats
    unreadable: FloatArray
    unreadable_by_lead: list[FloatArray]
    lead: int


class _Part(NamedTuple):
    """The result for the time between two skipped spans, and what explains an empty one."""

    times: FloatArray
    intervals: FloatArray
    confidence: FloatArray
    unreadable: FloatArray
    unreadable_by_lead: list[FloatArray]
    beats_found: int
    is_missing: bool
    verdict_counts: IntArray


def detect_beats(leads: Sequence[Signal], species: Species, excluded: FloatArray) -> Detection:
    """Find the beats outside the excluded spans, or raise an `InputError` that says why not.

    A channel that is no ECG is left out with a notice, if another one is.
    """
    whole = np.array([[0.0, max(lead.duration for lead in leads)]])
    if whole[0, 1] == 0:
        raise InputError("The ECG is empty: it needs at least one sample.")
    spans = without(whole, excluded[excluded[:, 1] - excluded[:, 0] > SKIPPED_S])
    if len(spans) == 0:
        raise InputError(_NOTHING_LEFT)
    longest = int(np.diff(spans).argmax())
    with collect_notices() as notices:
        usable = _usable([Lead(lead, excluded, *spans[longest]) for lead in leads], species)
        parts = [
            _detect([Lead(leads[n], excluded, *span) for n in usable], species, number == longest)
            for number, span in enumerate(spans)
        ]
    if not any(len(part.times) for part in parts):
        reason = _why_empty(parts, whole[0, 1], len(excluded) > 0)
        raise InputError(" ".join([reason, *map(str, notices)]))
    notify(notices)

    skipped = without(whole, spans)
    by_lead = [whole] * len(leads)
    for place, number in enumerate(usable):
        by_lead[number] = union(skipped, *(part.unreadable_by_lead[place] for part in parts))
    unreadable = union(skipped, *(part.unreadable for part in parts))
    beats = Beats(
        np.concatenate([part.times for part in parts]),
        confidence=np.concatenate([part.confidence for part in parts]),
        intervals=np.concatenate([part.intervals for part in parts]),
    )
    shown = usable[_preferred([by_lead[number] for number in usable], whole[0, 1])]
    return Detection(beats, unreadable, by_lead, shown)


def _usable(leads: Sequence[Lead], species: Species) -> list[int]:
    """Return the positions of the leads that are ECGs, or else of those that may be."""
    errors, notices = {}, {}
    for number, lead in enumerate(leads):
        with collect_notices() as found:
            try:
                require_ecg(lead, species)
            except InputError as error:
                errors[number] = error
        notices[number] = found
    if len(errors) == len(leads):
        raise errors[0]
    possible = [number for number in notices if number not in errors]
    usable = [number for number in possible if not notices[number]] or possible
    for number, lead in enumerate(leads):
        if number in usable:
            notify(notices[number])
        else:
            reason = errors.get(number) or notices[number][0]
            warn_data("lead_left_out", f"The channel {lead.signal.name!r} is left out. {reason}")
    return usable


def _preferred(unreadable: Sequence[FloatArray], duration: float) -> int:
    readable = np.array([duration - np.diff(spans).sum() for spans in unreadable])
    return int(readable.argmax()) if readable.max() > MUCH_LONGER * readable[0] else 0


def _detect(leads: Sequence[Lead], species: Species, check_species: bool) -> _Part:
    tick = tick_seconds(species)
    qualities = [assess(lead, species) for lead in leads]
    by_lead = [quality.unreadable for quality in qualities]
    preferred = _preferred(by_lead, leads[0].end - leads[0].start)
    if check_species:
        warn_of_other_species(leads[preferred], qualities[preferred].candidates, species)
    fused = fuse(qualities, tick)
    unreadable = unreadable_in_all(qualities, fused, species)
    times, log_odds = choose_beats(fused, tick)
    del fused
    explanation = len(times), *_explanation(qualities, preferred)

    # A beat with part of its QRS complex missing cannot be timed.
    half_qrs = species.qrs_ms / MS_PER_S / 2
    follows = np.zeros(len(times), np.bool_)
    follows[1:] = ~overlaps(times[:-1] - half_qrs, times[1:] + half_qrs, unreadable)
    used = _ends_of(follows)
    choice, centres, seen = choose_leads(qualities, times[used], preferred, tick)
    del qualities
    times, comparable = time_beats(leads, choice, centres, seen, species)
    intervals = np.diff(times, prepend=np.nan) * MS_PER_S
    intervals[~(follows[used] & comparable)] = np.nan
    # Timing can move a beat across the edge of an unreadable span.
    intervals[1:][overlaps(times[:-1], times[1:], unreadable)] = np.nan
    kept = _ends_of(~np.isnan(intervals))
    confidence = 1 / (1 + np.exp(-log_odds[used][kept]))
    return _Part(times[kept], intervals[kept], confidence, unreadable, by_lead, *explanation)


def _ends_of(follows: BoolArray) -> BoolArray:
    """Tell which beats start or end an interval, from which beats end one."""
    return follows | np.roll(follows, -1)


def _explanation(qualities: Sequence[LeadQuality], preferred: int) -> tuple[bool, IntArray]:
    is_missing = not any(len(without(one.edges[None, [0, -1]], one.missing)) for one in qualities)
    return is_missing, np.bincount(qualities[preferred].verdict, minlength=len(VERDICTS))


def _why_empty(parts: Sequence[_Part], duration: float, has_exclusions: bool) -> str:
    if all(part.is_missing for part in parts):
        if has_exclusions:
            return _NOTHING_LEFT
        return "Every sample of the ECG is missing (NaN). Choose another lead."
    counts = np.sum([part.verdict_counts for part in parts], axis=0)
    if (verdict := VERDICTS[counts.argmax()]) != "good":
        return (
            f"No interval between two beats can be read: the ECG is {verdict} for "
            f"{counts.max() / counts.sum():.0%} of its length. Check the electrodes, the sampling "
            "rate and the species, or choose another lead."
        )
    if (found := sum(part.beats_found for part in parts)) < 2:
        return (
            f"An interval needs two beats, but {duration:g} s of ECG hold {found}. "
            "Check the lead and the sampling rate, or record for longer."
        )
    return "Every interval between two beats touches missing samples or an unreadable stretch."
