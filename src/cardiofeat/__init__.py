"""Beats, heart-rate variability, breathing and shock advice from real recordings.

Research software, not a medical device.
"""

__version__ = "0.2.0"


def __getattr__(name: str) -> object:
    # Even lazy-loader waits for the first name, so that the import loads no third-party package.
    import lazy_loader

    resolve, _, public = lazy_loader.attach_stub(__name__, __file__)
    globals().update(__getattr__=resolve, __all__=public)
    return public if name == "__all__" else resolve(name)


def __dir__() -> list[str]:
    import sys

    return [*sys.modules[__name__].__all__, "__version__"]
