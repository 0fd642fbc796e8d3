"""Read recordings, beats and events from files, recognised by their content."""

import lazy_loader

__all__ = ["read", "read_annotations", "read_beats", "read_ecg", "read_rr"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
