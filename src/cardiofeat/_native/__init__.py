"""How kernels are compiled and cached."""

from ._kernel import kernel

__all__ = ["kernel"]
