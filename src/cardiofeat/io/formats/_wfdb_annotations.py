"""WFDB annotations: https://physionet.org/physiotools/wag/annot-5.htm.

They are decoded here in a tenth of the time of wfdb.rdann, which is the tests' oracle.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np

from cardiofeat.core import (
    MS_PER_S,
    Annotations,
    Beats,
    BoolArray,
    FloatArray,
    InputError,
    IntArray,
    LabelArray,
    warn_data,
)

from .._limits import require_document_size
from .._signals import own_marks

# The extensions tried for a record, in order. Only the first is checked by a person.
ANNOTATORS = (".atr", ".ecg", ".qrs", ".ann", ".wqrs", ".gqrs", ".sqrs", ".xqrs")

# The symbol of each code, from 0.
_SYMBOLS = np.array(list(' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'.ljust(64)))
_AAMI = {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ?"}
# AAMI counts an escape beat as normal, but its intervals are not NN intervals.
_INTERVAL_LABELS = {"normal": "NLRB", "atrial": "AaJSejn", "ventricular": "VFEr", "other": "/fQ?"}
_MOMENT_LABELS = {"|": "artefact", "x": "blocked P wave", "^": "pacing spike", '"': "comment"}
_NOISE, _RHYTHM, _FLUTTER_ON, _FLUTTER_OFF, _FLUTTER_WAVE = "~", "+", "[", "]", "!"

_LAST_CODE = 49
# These words are no annotations: they lengthen the next step or qualify the last annotation.
_SKIP, _SUBTYPE, _CHANNEL, _TEXT = 59, 61, 62, 63
_CODE_SHIFT, _VALUE_MASK = 10, 0x3FF
# The subtype of a noise mark has a bit for each of four leads that is noisy, then for unreadable.
_LEAD_BITS = 4
_NEIGHBOURS, _ROOM_FOR_A_BEAT = 10, 1.7
_LONGEST_PAUSE_MS = 8000.0
_TIME_RESOLUTION = re.compile(rb"## time resolution: (\d+\.?\d*)")


@dataclass(frozen=True, eq=False)
class Marks:
    """The annotations of one file. `notes` holds the text of those that have one, by position."""

    samples: IntArray
    symbols: LabelArray
    subtypes: IntArray
    channels: IntArray
    notes: dict[int, str]
    fs: float | None

    @cached_property
    def is_beat(self) -> BoolArray:
        """Which annotations mark a beat."""
        return np.isin(self.symbols, list("".join(_AAMI.values())))

    def beats(self, fs: float, lead_count: int, *, is_reviewed: bool) -> Beats | None:
        """Return the beats, with a gap wherever some could not be marked."""
        rows = np.flatnonzero(self.is_beat)
        # A beat may be marked once on each lead.
        rows = rows[np.unique(self.samples[rows], return_index=True)[1]]
        if len(rows) == 0:
            return None
        kinds = _group_of(self.symbols[rows], _INTERVAL_LABELS)
        labels = np.array(list(_INTERVAL_LABELS))[np.where(kinds > 0, kinds, np.roll(kinds, 1))]
        intervals = np.diff(self.samples[rows], prepend=np.nan) * MS_PER_S / fs

        intervals[1:][self._gaps(rows, intervals[1:], labels[1:], lead_count, is_reviewed)] = np.nan
        return Beats(
            self.samples[rows] / fs,
            np.array(list(_AAMI))[_group_of(self.symbols[rows], _AAMI)],
            confidence=np.full(len(rows), 1.0 if is_reviewed else np.nan),
            intervals=intervals,
            interval_labels=labels,
        )

    def _gaps(
        self, rows: IntArray, intervals: FloatArray, labels: LabelArray, leads: int, by_eye: bool
    ) -> BoolArray:
        """Tell between which of the beats in `rows` others may have gone unmarked."""

        def holds(is_mark: BoolArray) -> BoolArray:
            return np.asarray(np.diff(np.cumsum(is_mark)[rows]) != 0)

        bits = np.where(self.symbols == _NOISE, self.subtypes, 0)
        noisy, every = bits | bits >> _LEAD_BITS, 0b11 if leads > 1 else 0b1
        is_unreadable = bits >> _LEAD_BITS & every == every
        is_flutter = np.isin(self.symbols, (_FLUTTER_WAVE, _FLUTTER_ON, _FLUTTER_OFF))
        # A detector sees only its own lead. A person also sees the other, but no heart stops long.
        own = int(np.bincount(self.channels[rows]).argmax()) % _LEAD_BITS
        is_noisy = holds(noisy >> own & 1 == 1) & ((intervals > _LONGEST_PAUSE_MS) | (not by_eye))
        is_noisy |= holds((self.symbols == "|") | (noisy & every == every))
        hides_beats = _hides_beats(intervals, is_noisy & (labels == "normal"))
        return holds(is_unreadable | is_flutter) | hides_beats

    def annotations(self, fs: float, leads: Sequence[str], end: float) -> Annotations:
        """Return rhythms, flutter and noise as spans, and other marks but beats as moments."""
        rows = np.flatnonzero(~self.is_beat & ~np.isin(self.symbols, (" ", _FLUTTER_WAVE)))
        rows = rows[np.argsort(self.samples[rows], kind="stable")]
        found: list[tuple[float, float, str]] = []
        # For each kind of span, those that have begun: the start of each by its label.
        begun: dict[str, dict[str, float]] = {}
        for row in rows.tolist():
            time, symbol = int(self.samples[row]) / fs, str(self.symbols[row])
            note = self.notes.get(row, "")
            if symbol == _RHYTHM and note.startswith("("):
                labels = [note[1:]]
            elif symbol == _NOISE:
                labels = _noise_labels(int(self.subtypes[row]), tuple(leads))
            elif symbol in (_FLUTTER_ON, _FLUTTER_OFF):
                symbol, labels = _FLUTTER_ON, ["ventricular flutter"] * (symbol == _FLUTTER_ON)
            else:
                if not note.startswith("## "):
                    found.append((time, time, note or _MOMENT_LABELS.get(symbol, symbol)))
                continue
            before = begun.get(symbol, {})
            found += [(start, time, one) for one, start in before.items() if one not in labels]
            begun[symbol] = {label: before.get(label, time) for label in labels}
        end = max(end, int(self.samples.max(initial=0)) / fs)
        found += [(start, end, one) for spans in begun.values() for one, start in spans.items()]
        return own_marks(*zip(*found, strict=True)) if found else Annotations()


def has_own_rate(head: bytes) -> bool:
    """Tell whether a file begins with the note in which annotations state their rate."""
    return _TIME_RESOLUTION.search(head[:64]) is not None


def read_marks(path: Path) -> Marks:
    """Decode an annotation file."""
    require_document_size(path.stat().st_size)
    raw = path.read_bytes()
    words = np.frombuffer(raw, "<u2", len(raw) // 2).astype(np.int64)
    codes, values = words >> _CODE_SHIFT, words & _VALUE_MASK
    steps = np.where(codes < _SKIP, values, 0)
    is_word, end, texts = np.ones(len(words), dtype=np.bool_), len(words), {}
    # Only a pass in order can tell a marker from a payload that looks like one, but they are few.
    for at in np.flatnonzero((codes == _SKIP) | (codes == _TEXT) | (words == 0)).tolist():
        if not is_word[at]:
            continue
        if words[at] == 0:
            is_word[at:], end = False, at
            break
        size = 4 if codes[at] == _SKIP else int(values[at]) & 0xFF
        is_word[at + 1 : at + 1 + (size + 1) // 2] = False
        if codes[at] == _TEXT:
            texts[at] = raw[2 * at + 2 : 2 * at + 2 + size].partition(b"\0")[0]
        elif at + 2 < len(words):
            high, low = words[at + 1 : at + 3].tolist()
            steps[at] = ((high << 16 | low) ^ 2**31) - 2**31

    # The format has no mark, so any other file beside a header would decode as well.
    is_unassigned = (codes[is_word] > _LAST_CODE) & (codes[is_word] < _SKIP)
    if np.count_nonzero(words[end:]) > end or is_unassigned.sum() > 0.01 * len(is_unassigned):
        raise InputError("It is neither a signal file nor an annotation file of a WFDB record.")
    if end == len(words):
        warn_data("truncated", "It is truncated: the annotations lack their end mark.")

    is_mark = is_word & (codes < _SKIP)
    # The annotation that each word follows, counted from 1.
    owner = np.cumsum(is_mark)
    subtypes, channels, changed = np.zeros((3, np.count_nonzero(is_mark) + 1), dtype=np.int64)
    for column, code in ((subtypes, _SUBTYPE), (channels, _CHANNEL)):
        is_field = is_word & (codes == code)
        column[owner[is_field]] = values[is_field] & 0xFF
    # A channel holds until the next one is stated.
    changed[owner[is_field]] = owner[is_field]
    rate = _TIME_RESOLUTION.search(raw[:256])
    return Marks(
        samples=np.cumsum(steps * is_word)[is_mark],
        symbols=_SYMBOLS[codes[is_mark]],
        subtypes=subtypes[1:],
        channels=channels[np.maximum.accumulate(changed)][1:],
        notes={int(owner[at]) - 1: text.decode("latin-1").strip() for at, text in texts.items()},
        fs=float(rate[1]) if rate else None,
    )


def _group_of(symbols: LabelArray, groups: dict[str, str]) -> IntArray:
    positions = np.zeros(len(symbols), dtype=np.int64)
    for position, members in enumerate(groups.values()):
        positions[np.isin(symbols, list(members))] = position
    return positions


@lru_cache(maxsize=256)
def _noise_labels(subtype: int, leads: tuple[str, ...]) -> list[str]:
    """Return "noise" or "severe noise", with the name of the lead unless it is in all."""
    names = [name or f"signal {at}" for at, name in enumerate(leads[:_LEAD_BITS] or ("", ""))]
    severe = [name for at, name in enumerate(names) if subtype >> (_LEAD_BITS + at) & 1]
    noisy = [name for at, name in enumerate(names) if subtype >> at & 1 and name not in severe]
    labels = []
    for label, affected in (("severe noise", severe), ("noise", noisy)):
        is_all = len(affected) == len(names)
        labels += [label] if is_all else [f"{label} in {name}" for name in affected]
    return labels


def _hides_beats(intervals: FloatArray, is_noisy: BoolArray) -> BoolArray:
    """Tell which intervals have noise marked in them, and room for a beat that it covered.

    Some databases never call a stretch unreadable, and only leave its beats out.
    """
    hides = np.zeros(len(intervals), dtype=np.bool_)
    if len(suspects := np.flatnonzero(is_noisy)):
        padded = np.pad(intervals, _NEIGHBOURS, mode="reflect")
        usual = np.median(padded[suspects[:, None] + np.arange(2 * _NEIGHBOURS + 1)], axis=1)
        hides[suspects] = intervals[suspects] > _ROOM_FOR_A_BEAT * usual
    return hides
