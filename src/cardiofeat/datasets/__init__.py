"""The public databases as labelled data."""

import lazy_loader

__all__ = ["Dataset", "Record", "Windows", "load"]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
