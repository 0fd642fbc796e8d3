"""Find heartbeats in an ECG, and score them against reference beats."""

import lazy_loader

__all__ = ["Score", "StreamingDetector", "extract_rr", "find_beats", "score"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
