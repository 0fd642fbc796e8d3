"""What the name of a channel or a column says of its content and unit."""

import re
from typing import Literal, TypeAlias

from cardiofeat.core import (
    MV_PER_UNIT,
    InputError,
    is_lead_name,
    millivolts_per_unit,
    named_kind,
    plain,
)

Role: TypeAlias = Literal["ecg", "rr", "heart rate", "time", "counter", "other"]

_SECONDS_PER_UNIT = {
    word: seconds
    for seconds, words in {
        1e-9: "ns nanos nanoseconds",
        1e-6: "us usec micros microseconds",
        1e-3: "ms msec msecs msek millis millisec millisecond milliseconds millisekunden мс",
        1.0: "s sec secs sek seg second seconds sekunden secondes segundos с сек",
        60.0: "min mins minutes minuten",
        3600.0: "hours",
    }.items()
    for word in words.split()
}
# The first pattern that matches decides, so "mean RR" and "ECG status" are neither RR nor ECG.
_ROLE_PATTERNS: dict[Role, re.Pattern[str]] = {
    "other": re.compile(
        r"\b(resp\w*|breath\w*|eeg|emg|eog|eda|gsr|ppg|bvp|pleth|abp|bp|pressure|sp ?o 2|temp"
        r"|temperatur\w*|acc|accel\w*|gyro\w*|speed|cadence|power|altitude|distance|steps|weight"
        r"|calories|battery|status|quality|contact|flags?|markers?|events?|annotations?|error"
        r"|artifacts?|artefacts?|valid|rmssd|sdnn|mean|avg|average|qtc?|pr|price|age"
        r"|triggers?|rt|reaction|latency|magnet\w*|gravity|barometer|lux|lead ?off|edr)\b"
        r"|\b(ecg|ekg) (sync|derived)( [mu]?v)?$"
    ),
    "heart rate": re.compile(
        r"\b(hr|bpm|(heart|ecg) ?rate|pulse?|herzfrequenz|hf|fc|frequence cardiaque|чсс|пульс)\b"
        r"|心拍数"
    ),
    "rr": re.compile(
        r"\b(r ?r(i|s|is)?|r ?to ?r|ibis?|nn(i|s)?|ppi?|bbi|(rr|nn)?interval\w*|inter ?beat"
        r"|heart period|beat to beat|интервал\w*)\b|間隔|间期"
    ),
    "time": re.compile(
        r"\b(t|ts|\w*time\w*|\w*zeit\w*|temps|tiempo|tempo|tijd|tid|date|elapsed|epoch|время)\b"
    ),
    "counter": re.compile(r"\b(index|idx|n|no|nr|num|number|id|row|count|counter|n ?seq|seq)\b"),
}
# These say less than the words above do: "RR in motion" holds intervals.
_OTHER_QUANTITY = re.compile(
    r"\b(motion|imu|quaternion|co 2|ppm|glucose|humidity|conductance|latitude"
    r"|longitude|ele|elevation|force|stride)\b|\blight( values?)?$"
)
_INTERVAL_WORD = re.compile(r"\b(rri?|ibi)\b")


def role_of(name: str) -> Role | None:
    """Return what a channel of this name holds, or None if the name does not tell."""
    words = plain(name)
    for role, pattern in _ROLE_PATTERNS.items():
        if pattern.search(words):
            is_interval = role == "heart rate" and _INTERVAL_WORD.search(words)
            return "rr" if is_interval and "bpm" not in words else role
    if is_lead_name(name) and not named_kind(name):
        return "ecg"
    return "other" if named_kind(name) or mentions_other_quantity(name) else None


def mentions_other_quantity(name: str) -> bool:
    """Tell whether a name speaks of what another sensor measures, as "stride time" does."""
    return _OTHER_QUANTITY.search(plain(name)) is not None


def mentions_intervals(name: str) -> bool:
    """Tell whether a name of another role still speaks of beats, as "PPG IBI" or "valid RR" do."""
    words = plain(name)
    is_derived = re.search(r"\b(resp\w*|breath\w*|mean|avg|average|rmssd|sdnn|bpm|error)\b", words)
    return bool(_INTERVAL_WORD.search(words)) and not is_derived


def mentions_heart_rate(text: str) -> bool:
    """Tell whether some words speak of a heart rate, as "Mean HR" and "72 bpm" do."""
    words = plain(text)
    return bool(_ROLE_PATTERNS["heart rate"].search(words)) and "variab" not in words


def seconds_per_unit(name: str) -> float | None:
    """Return the length in seconds of the unit of time in a name, such as "RR (ms)"."""
    words = plain(name).split()
    return next((_SECONDS_PER_UNIT[w] for w in reversed(words) if w in _SECONDS_PER_UNIT), None)


def is_amplitude(name: str) -> bool:
    """Tell whether a name speaks of the height of a wave, which in mV passes for seconds."""
    return bool(millivolts_per_unit(name) or re.search(r"\b(amp|ampl\w*|height)\b", plain(name)))


def is_unit(text: str) -> bool:
    """Tell whether a cell holds a unit and nothing else."""
    words = plain(text)
    return words in _SECONDS_PER_UNIT or words in MV_PER_UNIT or words == "bpm"


def heart_rate_only() -> InputError:
    """The error for a file that holds beats per minute in place of beats."""
    return InputError(
        "It holds a heart-rate trace in bpm, and no RR intervals or ECG. HRV needs single beats: "
        "export the RR intervals, or record with RR logging switched on."
    )
