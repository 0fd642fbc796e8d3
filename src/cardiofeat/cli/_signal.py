"""What the commands that work on an ECG have in common."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import cardiofeat as cf
from cardiofeat.core import ECG, Signal, duration_text, signal_of


def open_ecg(
    path: Path, fs: float | None, lead: str | None, unit: Any
) -> tuple[ECG, str, dict[str, Any]]:
    """Return one lead, a line that describes it, and the same facts for JSON."""
    ecg = cf.read_ecg(path, fs=fs, lead=lead, unit=unit)
    return ecg, *describe(path, [signal_of(ecg)])


def describe(path: Path, leads: Sequence[Signal]) -> tuple[str, dict[str, Any]]:
    """Return a line that describes the leads of a file, and the same facts for JSON."""
    first, names = leads[0], [lead.name for lead in leads if lead.name]
    named = f", lead{'s' * (len(names) > 1)} {', '.join(names)}" if names else ""
    line = f"{path.name}: {duration_text(first.duration)} of ECG at {first.fs:g} Hz{named}"
    facts = {"file": path.name, "lead": first.name or None, "leads": names}
    return line, facts | {"fs": first.fs, "duration": first.duration}
