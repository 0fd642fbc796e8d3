"""The command line."""

import lazy_loader

__all__ = ["main"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
