"""Networks, forests and the model file: what runs and stores a fitted model. Not public."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
