"""Heartbeats from continuous-wave radar."""

import lazy_loader

__all__ = ["HeartbeatDetector", "Recording", "correct_imbalance", "displacement", "read_iq"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
