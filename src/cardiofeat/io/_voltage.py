"""Bring the samples of any format to an ECG in mV."""

from datetime import datetime

import numpy as np

from cardiofeat.core import ECG, FloatArray, InputError, millivolts_per_unit, warn_data, wrap_ecg

from ._request import Request

# A QRS complex is 0.1 to 5 mV tall, so these heights lie far from it in each unit.
_VOLTS_BELOW = 0.02
_MILLIVOLTS_BELOW = 30.0
_MOST_SAMPLES_JUDGED = 1_000_000


def to_ecg(
    samples: FloatArray,
    request: Request,
    *,
    fs: float | None,
    unit: str,
    lead: str | None = None,
    start: datetime | None = None,
) -> ECG:
    """Make an ECG of samples in the `unit` that their file states. They are scaled in place."""
    rate = request.rate(fs)
    if len(samples) == 0:
        raise InputError("It holds no samples. Export or copy it again.")
    scale = millivolts_per_unit(request.ecg_unit or unit) or _guess_scale(samples)
    if scale != 1:
        samples *= scale
    return wrap_ecg(samples, rate, lead=lead or None, start=start)


def _guess_scale(samples: FloatArray) -> float:
    some = samples[:: len(samples) // _MOST_SAMPLES_JUDGED + 1]
    known = some[np.isfinite(some)]
    height = float(np.ptp(np.percentile(known, [0.1, 99.9]))) if len(known) else 0.0
    unit = "V" if 0 < height < _VOLTS_BELOW else "mV" if height < _MILLIVOLTS_BELOW else "uV"
    warn_data(
        "unit_assumed",
        f"It states no unit of voltage, so {unit} is assumed from the signal's height. "
        'Beats do not depend on it; for true amplitudes pass unit="V", "mV" or "uV".',
    )
    return millivolts_per_unit(unit) or 1.0
