"""Trained models as C for microcontrollers."""

import lazy_loader

__all__ = ["to_c"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
