"""Find and remove ectopic beats and artefacts, and normalise the heart rate."""

import lazy_loader

__all__ = [
    "EvenSeries",
    "detrend",
    "find_ectopic",
    "normalize_heart_rate",
    "remove_ectopic",
    "resample",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
