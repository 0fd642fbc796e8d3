"""What the name and the unit of a channel say of its content."""

import functools
import numbers
import re
import unicodedata
from collections.abc import Sequence
from typing import Literal, TypeAlias

from ._errors import InputError

SignalKind: TypeAlias = Literal["ecg", "ppg", "respiration", "acceleration", "other"]

MV_PER_UNIT = {
    word: millivolts
    for millivolts, words in {
        1e-6: "nv",
        1e-3: "uv microv microvolt microvolts mikrovolt мкв",
        1.0: "mv millivolt millivolts мв",
        1e3: "v volt volts",
    }.items()
    for word in words.split()
}

_LEAD_TWO = re.compile(r"\b(ml ?ii|d ?ii|ii|(lead|ml) 2)\b")
_ECG_WORD = re.compile(r"ecg|ekg|экг|ele[ck]tro[ck]ardio|心電|心电")
_OTHER_LEAD = re.compile(r"\b((ml|d)? ?i{1,3}|av[rlf]|(m?v|mcl|cm|cs|cc|ml) \d|v[xyz]|mcl|lead)\b")
_MARK_WORD = re.compile(r"\b(r?peaks?|onsets|offsets)\b")
# The first pattern that matches decides, so "ECG status" and "Resp rate" are no waveforms.
_KINDS: dict[SignalKind, re.Pattern[str]] = {
    "other": re.compile(
        r"\b(eeg|emg|eog|eda|gsr|hr|bpm|rri?|status|quality|contact|impedance|markers?|abp|cvp"
        r"|(heart|pulse|resp\w*|breath\w*|ecg|ppg) rate)\b"
    ),
    "respiration": re.compile(r"\b(resp\w*|rsp|breath\w*|pzt|air ?flow)\b"),
    "ppg": re.compile(r"\b(ppg|bvp|pleth\w*|photopleth\w*)\b"),
    "acceleration": re.compile(r"\b(acc[xyz]?|accel\w*)\b"),
}
# Places on the body, EEG electrodes and noise, which decide only in a name without the word ECG.
_PLACES: dict[SignalKind, re.Pattern[str]] = {
    "other": re.compile(
        r"\b(legs?|chin|art|pap|icp)\b|^(noise|(fp|af|[fiopt]) \d\d?|(fp|[cfiop])z)\b"
    ),
    "respiration": re.compile(r"\b(thor\w*|abd\w*)\b"),
}
_ACCELERATION_UNIT = re.compile(r"m?[gG]|m/s(\^?2|²)")
_OTHER_UNIT = re.compile(
    r"[%°ΩΩ]|\b(mm ?hg|cm ?h ?2 ?o|[hk]?pa|m?bar|[km]?ohms?|bpm|hz|m?g|m/s\S*|m?l|l/\w+|[mu]?s"
    r"|deg\w*|dps|celsius|c|[cm]?m|microsiemens|[uµμ]s|[uµμ]mho)\b",
    re.IGNORECASE,
)


def named_kind(name: str) -> SignalKind | None:
    """Return what a name says that a channel holds, if that is not an ECG."""
    words = plain(name)
    patterns = [*_KINDS.items(), *(() if _ECG_WORD.search(words) else _PLACES.items())]
    return next((kind for kind, pattern in patterns if pattern.search(words)), None)


def kind_of(name: str, unit: str | None) -> SignalKind:
    """Return what a channel holds, as far as its name and its unit tell."""
    if kind := named_kind(name):
        return kind
    if not may_be_voltage(unit):
        return "acceleration" if _ACCELERATION_UNIT.fullmatch(unit or "") else "other"
    # Monitors call their one chest lead V. With no unit beside it, V may be the unit itself.
    return "ecg" if is_lead_name(name) or (plain(name) == "v" and unit) else "other"


def is_lead_name(name: str) -> bool:
    """Tell whether a name speaks of the ECG or of one of its leads."""
    words = plain(name)
    is_lead = _ECG_WORD.search(words) or _LEAD_TWO.search(words) or _OTHER_LEAD.search(words)
    return bool(is_lead) and not _MARK_WORD.search(words)


def may_be_voltage(unit: str | None) -> bool:
    """Tell whether an ECG can have this unit: it can, unless that is one of another quantity."""
    return not unit or bool(millivolts_per_unit(unit)) or not _OTHER_UNIT.search(unit)


@functools.lru_cache(maxsize=1024)
def plain(name: str) -> str:
    """Return a name as lower-case words without accents: "rrInterval [µs]" is "rr interval us"."""
    letters = unicodedata.normalize("NFKD", name).replace("μ", "u").replace("Μ", "U")
    bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", bare)
    # An undecodable letter stays in its word, or a damaged "µV" would read as volts.
    return " ".join(re.findall(r"\d+|(?:[^\W\d_]|[?\ufffd](?=\w))+", spaced.casefold()))


def millivolts_per_unit(name: str) -> float | None:
    """Return the size in mV of the unit of voltage in a name, such as "ECG [µV]"."""
    joined = re.sub(r"\b([mun]|micro|milli) (?=v)", r"\1", plain(name))
    words = re.sub(r"\bv \d\b", "", joined).split()
    # Alone among other words, V may as well be the chest lead.
    if words[-1:] == ["v"] and len(words) > 1 and not re.search(r"[(\[_/,] ?v\b", name.lower()):
        return None
    return next((MV_PER_UNIT[w] for w in reversed(words) if w in MV_PER_UNIT), None)


def find_channel(names: Sequence[str], wanted: object, option: str) -> int:
    """Return the position of a channel given by name, by part of its name or by position."""
    if isinstance(wanted, str):
        words = plain(wanted)
        is_number = wanted.isdecimal()
        for matches in (
            [name == wanted for name in names],
            [plain(name) == words for name in names],
            [not is_number and f" {words} " in f" {plain(name)} " for name in names],
            [words == "ii" and bool(_LEAD_TWO.search(plain(name))) for name in names],
        ):
            if sum(matches) == 1:
                return matches.index(True)
            if any(matches):
                raise InputError(f"{option} {wanted!r} fits several. Choose from: {listed(names)}.")
        wanted = int(wanted) if is_number else wanted
    if isinstance(wanted, numbers.Integral) and 0 <= int(wanted) < len(names):
        return int(wanted)
    raise InputError(f"It has no {option} {wanted!r}. Choose from: {listed(names)}.")


def listed(names: Sequence[str], positions: Sequence[int] | None = None) -> str:
    """List channels for a message, each with the position that selects it."""
    most = 40
    chosen = range(len(names)) if positions is None else positions
    shown = [f"{at} ({names[at][:most]!r})" if names[at] else str(at) for at in chosen[:most]]
    return ", ".join(shown) + (", ..." if len(chosen) > most else "")


def lead_rank(name: str) -> int:
    """Order leads for the default: lead II, then a channel named ECG, then the others."""
    words = plain(name)
    return 0 if _LEAD_TWO.search(words) else 1 if _ECG_WORD.search(words) else 2 + (words == "v")
