"""Breathing derived from the ECG."""

import lazy_loader

__all__ = ["Respiration", "breathing_rate", "respiration"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
