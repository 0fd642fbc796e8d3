"""Filters, resampling and signal quality."""

import lazy_loader

__all__ = ["clean", "highpass", "lowpass", "notch", "quality", "resample"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
