"""Shock advice from the ECG. Research software, not for treating anyone."""

import lazy_loader

__all__ = [
    "MVMDResult",
    "ShockAdvisor",
    "VMDResult",
    "advise",
    "feature_table",
    "features",
    "mvmd",
    "preprocess",
    "vmd",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
