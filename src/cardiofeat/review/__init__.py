"""The page of ``cardiofeat review``, and the server behind it. It has no public names."""

import lazy_loader

__all__: list[str] = []
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
