"""What the commands that work on an ECG have in common."""

from pathlib import Path
from typing import Any

import cardiofeat as cf
from cardiofeat.core import ECG, duration_text


def open_ecg(
    path: Path, fs: float | None, lead: str | None, unit: Any
) -> tuple[ECG, str, dict[str, Any]]:
    """Return the ECG, a line that describes it, and the same facts for JSON."""
    ecg = cf.read_ecg(path, fs=fs, lead=lead, unit=unit)
    named = "" if ecg.lead is None else f", lead {ecg.lead}"
    line = f"{path.name}: {duration_text(ecg.duration)} of ECG at {ecg.fs:g} Hz{named}"
    return ecg, line, {"file": path.name, "lead": ecg.lead, "fs": ecg.fs, "duration": ecg.duration}
