"""A self-contained HTML page about one recording or a study."""

import lazy_loader

__all__ = ["methods", "save"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
