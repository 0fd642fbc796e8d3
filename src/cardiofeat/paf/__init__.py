"""Screening for paroxysmal atrial fibrillation. Research software, not a diagnosis."""

import lazy_loader

__all__ = ["PAFScreener"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
