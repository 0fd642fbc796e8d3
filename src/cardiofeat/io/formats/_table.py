"""Any other text, which is read as a table."""

from pathlib import Path

from cardiofeat.core import Recording

from .._format import Format, Options
from ..text import Text, read_table


def _read(path: Path, options: Options) -> Recording:
    return read_table(Text.of_file(path), options)


TABLE = Format("text table", lambda head: bool(head.text), _read)
