"""A picture for every step, drawn on a matplotlib axis."""

import lazy_loader

__all__ = [
    "breathing",
    "breathing_rate",
    "confusion_matrix",
    "dfa",
    "ecg",
    "mvmd",
    "poincare",
    "shock_advice",
    "spectrum",
    "tachogram",
    "wavelet_power",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
