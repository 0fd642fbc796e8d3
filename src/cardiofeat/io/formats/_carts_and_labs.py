"""The formats of ECG carts and of laboratory software, in the order in which they are tried."""

from .._format import Format

FORMATS: tuple[Format, ...] = ()
