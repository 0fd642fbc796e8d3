"""WFDB beat annotations: https://physionet.org/physiotools/wag/annot-5.htm.

They are decoded here in a tenth of the time of wfdb.rdann, which is the tests' oracle.
"""

import re
from pathlib import Path

import numpy as np

from cardiofeat.core import (
    BoolArray,
    FloatArray,
    InputError,
    IntArray,
    RRSeries,
    unchecked_rr,
    warn_data,
)

from ._limits import require_document_size
from ._request import Request
from ._wfdb_header import header_of

# The extensions tried for a record, in order. Only the first is checked by a person.
ANNOTATORS = (".atr", ".ecg", ".qrs", ".ann", ".wqrs", ".gqrs", ".sqrs", ".xqrs")
_REVIEWED = ".atr"

_CODES_OF_LABEL = {
    "normal": (1, 2, 3, 25),  # N L R B
    "atrial": (4, 7, 8, 9, 11, 34, 35),  # a J A S j e n
    "ventricular": (5, 6, 10, 41),  # V F E r
    "other": (12, 13, 30, 38),  # / Q ? f
}
_NOISE, _ARTEFACT, _FLUTTER_WAVE, _FLUTTER_ON, _FLUTTER_OFF = 14, 16, 31, 32, 33
_LAST_CODE = 49
# These words are no annotations: they lengthen the next step or qualify the last annotation.
_SKIP, _SUBTYPE, _TEXT = 59, 61, 63
# In the subtype of a noise mark: the first two leads are noisy, or unreadable.
_BOTH_LEADS, _UNREADABLE_BITS = 0x03, 0x30
_NEIGHBOURS, _ROOM_FOR_A_BEAT = 10, 1.7
_CODE_SHIFT, _VALUE_MASK = 10, 0x3FF
_TIME_RESOLUTION = re.compile(rb"## time resolution: (\d+\.?\d*)")


def is_annotation_file(path: Path, head: bytes) -> bool:
    """Tell whether a binary file of no other format is likely to hold annotations."""
    is_marked = path.suffix.lower() in (".atr", ".qrs") or _TIME_RESOLUTION.search(head[:64])
    return bool(is_marked or header_of(path.with_suffix("")))


def read_annotations(path: Path, request: Request, record_fs: float | None) -> RRSeries:
    """Return every interval between annotated beats, labelled by the beats at its two ends."""
    request.expect_plain_rr(takes_fs=True)
    require_document_size(path.stat().st_size)
    raw = path.read_bytes()
    own_rate = _TIME_RESOLUTION.search(raw[:256])
    fs = request.rate(float(own_rate[1]) if own_rate else record_fs)
    samples, codes, subtypes = _decode(raw)

    kinds = np.full(len(codes), -1)
    for kind, label_codes in enumerate(_CODES_OF_LABEL.values()):
        kinds[np.isin(codes, label_codes)] = kind
    beats = np.flatnonzero(kinds >= 0)
    # A beat may be marked once on each lead.
    beats = beats[np.unique(samples[beats], return_index=True)[1]]
    if len(beats) < 2:
        raise InputError(f"It marks {len(beats)} beats, so it holds no RR intervals.")

    closing, opening = kinds[beats[1:]], kinds[beats[:-1]]
    labels = np.array(list(_CODES_OF_LABEL))[np.where(closing > 0, closing, opening)]
    series = unchecked_rr(
        RRSeries.from_peaks(samples[beats], fs),
        labels=labels,
        labels_final=path.suffix.lower() == _REVIEWED,
    )
    is_broken = np.diff(np.cumsum(_breaks(codes, subtypes))[beats]) != 0
    is_noise = (codes == _ARTEFACT) | ((codes == _NOISE) & (subtypes & _BOTH_LEADS == _BOTH_LEADS))
    is_noisy = np.diff(np.cumsum(is_noise)[beats]) != 0
    is_gap = is_broken | _hides_beats(series.intervals, is_noisy & (labels == "normal"))
    if is_gap.all():
        raise InputError("All of its beats lie in unreadable stretches, so it holds no intervals.")
    kept: RRSeries = series[~is_gap]
    return kept


def _decode(raw: bytes) -> tuple[IntArray, IntArray, IntArray]:
    """Return the sample, code and subtype of each annotation."""
    words = np.frombuffer(raw, "<u2", len(raw) // 2).astype(np.int64)
    codes, values = words >> _CODE_SHIFT, words & _VALUE_MASK
    steps = np.where(codes < _SKIP, values, 0)
    is_word, end = np.ones(len(words), dtype=np.bool_), len(words)
    # Only a pass in order can tell a marker from a payload that looks like one, but they are few.
    for at in np.flatnonzero((codes == _SKIP) | (codes == _TEXT) | (words == 0)).tolist():
        if not is_word[at]:
            continue
        if words[at] == 0:
            is_word[at:], end = False, at
            break
        payload = 2 if codes[at] == _SKIP else ((values[at] & 0xFF) + 1) // 2
        is_word[at + 1 : at + 1 + payload] = False
        if codes[at] == _SKIP and at + 2 < len(words):
            high, low = words[at + 1 : at + 3].tolist()
            steps[at] = ((high << 16 | low) ^ 2**31) - 2**31

    # The format has no mark, so any other file beside a header would decode as well.
    is_unassigned = (codes[is_word] > _LAST_CODE) & (codes[is_word] < _SKIP)
    if np.count_nonzero(words[end:]) > end or is_unassigned.sum() > 0.01 * len(is_unassigned):
        raise InputError("It is neither a signal file nor an annotation file of a WFDB record.")
    if end == len(words):
        warn_data("truncated", "It is truncated: the annotations lack their end mark.")

    codes, values, samples = codes[is_word], values[is_word], np.cumsum(steps[is_word])
    is_annotation = codes < _SKIP
    # One place more, for a subtype that comes before any annotation.
    subtypes = np.zeros(np.count_nonzero(is_annotation) + 1, dtype=np.int64)
    subtypes[np.cumsum(is_annotation)[codes == _SUBTYPE]] = values[codes == _SUBTYPE]
    return samples[is_annotation], codes[is_annotation], subtypes[1:]


def _breaks(codes: IntArray, subtypes: IntArray) -> BoolArray:
    """Tell which annotations say that beats could not be marked there."""
    is_unreadable = (codes == _NOISE) & (subtypes & _UNREADABLE_BITS == _UNREADABLE_BITS)
    return np.asarray(is_unreadable | np.isin(codes, (_FLUTTER_WAVE, _FLUTTER_ON, _FLUTTER_OFF)))


def _hides_beats(intervals: FloatArray, is_noisy: BoolArray) -> BoolArray:
    """Tell which intervals have noise marked in them, and room for a beat that it covered.

    Some databases never call a stretch unreadable, and only leave its beats out.
    """
    suspects = np.flatnonzero(is_noisy)
    padded = np.pad(intervals, _NEIGHBOURS, mode="reflect")
    usual = np.median(padded[suspects[:, None] + np.arange(2 * _NEIGHBOURS + 1)], axis=1)
    hides = np.zeros(len(intervals), dtype=np.bool_)
    hides[suspects] = intervals[suspects] > _ROOM_FOR_A_BEAT * usual
    return hides
