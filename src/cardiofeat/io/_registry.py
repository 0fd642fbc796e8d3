"""Which format a file has. A new format is one module in `formats` and one entry in its list."""

from pathlib import Path

from cardiofeat.core import InputError

from ._format import Format, Head
from .formats import FORMATS, WFDB, header_naming, header_of
from .text import head_text

_HEAD_BYTES = 1 << 16
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "It is an old or encrypted Excel file. Save it as xlsx or CSV.",
    b"%PDF": "It is a PDF, which holds at most a picture of the signal. Export the data.",
    b"{\\rtf": "It is rich text (RTF). Save it as plain text.",
    b"\x93NUMPY": "It is a NumPy file. Load it with numpy.load, and pass the array.",
    b"\x00\x05\x16\x07": "It holds only macOS's notes on the file of the same name without '._'.",
}


def find_format(path: Path) -> tuple[Format, Path]:
    """Return the format of a file, or of the WFDB record of that name, and the file to read."""
    # Signal files have no mark, and may begin like anything.
    if header := header_naming(path) if path.is_file() else header_of(path):
        return WFDB, header
    head = head_of(path)
    for mark, message in _UNSUPPORTED.items():
        if head.raw.startswith(mark):
            raise InputError(message)
    if found := next((one for one in FORMATS if one.recognises(head)), None):
        return found, path
    if head.raw.startswith(b"\x1f\x8b"):
        raise InputError("It is compressed with gzip, and holds no text. Unpack it first.")
    names = ", ".join(dict.fromkeys(one.name for one in FORMATS))
    raise InputError(f"Its format is not known. Export it as one of these: {names}.")


def head_of(path: Path) -> Head:
    """Read the start of a file."""
    if path.is_dir():
        raise InputError(
            "It is a folder. Name a file, or give the folder to cohort.features or cardiofeat hrv."
        )
    if not path.is_file():
        raise InputError("It is not a regular file." if path.exists() else "There is no such file.")
    with path.open("rb") as file:
        raw = file.read(_HEAD_BYTES)
    if not raw:
        raise InputError("It is empty.")
    return Head(path, raw, head_text(path))
