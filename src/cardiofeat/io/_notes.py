"""What the lines above a table say of its sampling rate and unit."""

import re

from cardiofeat.core import millivolts_per_unit

_VALUE = r"(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?)"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|\b(?:fs|sfreq|srate)\b|abtast\w+|messrate|chantillonnage"
    rf"|muestreo|campionamento|sampled at)[^\d\n]{{0,16}}?{_VALUE}\W*(khz)?",
    re.IGNORECASE,
)
_PERIODS = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_VALUE} ?(m?)s(?:ec)? ?/ ?sample",
        rf"(?:^interval=|sample (?:interval|period))(?:\D{{0,16}}?|.*\n'){_VALUE} ?(m?)s(?:ec)?\b",
    )
]
_UNIT = re.compile(r"(?i)\b(?:unit(?:s|name|[ée]s?|à)?|einheit|unidad)\b\W*([^\s,;\"]+)")


def stated_rate(notes: list[str]) -> float | None:
    """Return the sampling rate in Hz from a line such as "Sampling rate: 250 Hz"."""
    for line in notes:
        if rate := _RATE.search(line):
            return _number(rate[1]) * (1000 if "khz" in line.lower() else 1) or None
    # The value may stand a line below its name, in a row of units.
    for pattern in _PERIODS:
        if (period := pattern.search("\n".join(notes))) and _number(period[1]):
            return (1000 if period[2] else 1) / _number(period[1])
    return None


def stated_voltage_unit(notes: list[str]) -> str:
    """Return the unit from a line such as "Units: mV", or an empty string."""
    units = (found[1] for found in map(_UNIT.search, notes) if found)
    return next((unit for unit in units if millivolts_per_unit(unit)), "")


def _number(text: str) -> float:
    # 1,000 Hz is a thousand, while 513.625 Hz is not.
    return float(re.sub(r"^([1-9])[.,](?=\d00$)", r"\1", text).replace(",", "."))
