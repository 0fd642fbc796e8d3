"""What the templates need to know of a shock advisor."""

from typing import Any

from cardiofeat.core import InputError
from cardiofeat.shock import (
    ASYSTOLE_MICROVOLTS,
    COARSE_MICROVOLTS,
    FLAT_MICROVOLTS,
    SEGMENT_S,
    EmbeddedAdvisor,
    ShockAdvisor,
    WaveformForest,
    _embedded_features,
)

from ._forest import lay_out

# The constants that embedded_features.c takes from its Python twin.
_FEATURE_CONSTANTS = (
    "UNIT",
    "BASELINE_SAMPLES",
    "BASELINE_SCALE",
    "LIMIT_MICROVOLTS",
    "BAND_SCALE",
    "STEP",
    "FASTEST_LAG",
    "FAST_LAG",
    "SLOWEST_LAG",
    "TROUGH_LAG",
    "TYPICAL_MICROVOLTS",
    "TYPICAL_SLOPE_MICROVOLTS",
    "STEEPEST_PERCENT",
)


def describe_advisor(advisor: ShockAdvisor) -> dict[str, Any]:
    """The values for advisor.h and advisor.c."""
    if advisor.kind not in ("embedded", "waveform_forest"):
        raise InputError(
            f"A ShockAdvisor of kind {advisor.kind!r} cannot be exported: its features are too "
            'costly for a microcontroller. Use kind="embedded" or kind="waveform_forest".'
        )
    method = advisor._fitted()
    assert isinstance(method, EmbeddedAdvisor | WaveformForest)
    fs = int(method.fs)
    length = round(SEGMENT_S * fs)
    shared = {
        "fs": fs,
        "segment_samples": length,
        "flat_microvolts": FLAT_MICROVOLTS,
        "asystole_microvolts": ASYSTOLE_MICROVOLTS,
        "forest": lay_out(method.forest),
    }
    if isinstance(method, WaveformForest):
        return shared | {
            "title": "a forest on peak-aligned waveforms",
            "rhythm": "waveform_windows.c",
            "workspace": [("float", "window", 2 * fs)],
        }
    constants = {name: getattr(_embedded_features, name) for name in _FEATURE_CONSTANTS}
    return shared | {
        "title": "causal filters, whole-number features and a small forest",
        "rhythm": "embedded_features.c",
        "workspace": [("int32_t", "band", fs), ("int32_t", "series", length // constants["STEP"])],
        "constants": constants | {"COARSE_MICROVOLTS": COARSE_MICROVOLTS},
        "feature_names": _embedded_features.NAMES,
        "smoothing_samples": _embedded_features.SMOOTHING_SAMPLES,
    }
