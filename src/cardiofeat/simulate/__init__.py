"""Synthetic recordings with known truth."""

import lazy_loader

__all__ = [
    "SimulatedECG",
    "SimulatedRR",
    "SimulatedRadar",
    "ecg",
    "radar",
    "rr",
    "ventricular_fibrillation",
    "ventricular_tachycardia",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
