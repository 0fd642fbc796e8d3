"""Heart-rate variability features."""

import lazy_loader

__all__ = [
    "HRVFeatures",
    "Settings",
    "Spectrum",
    "catalog",
    "dfa_thresholds",
    "features",
    "frequency_domain",
    "nonlinear",
    "poincare",
    "spectrum",
    "time_domain",
    "wavelet",
    "windowed",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
