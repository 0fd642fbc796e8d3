"""From a recording to its features, and what is done with the result: edits, segments, saving."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
