"""Text in any encoding and with any line ends, perhaps in gzip, read a block at a time."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import BinaryIO, TextIO, cast

from cardiofeat.core import InputError, warn_data

from .._limits import MAX_DOCUMENT_BYTES, require_document_size

_GZIP_MARK = b"\x1f\x8b"
_HEAD_BYTES = 1 << 16
_HEAD_CHARACTERS = 1 << 17
_BLOCK_CHARACTERS = 1 << 21
# Room for two weeks of intervals on one line.
_LONGEST_LINE = 1 << 25

# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROL = re.compile(rb"[\x00-\x08\x0e-\x19\x1c-\x1f]+")
_LOW_BYTE = re.compile(rb"[\x00-\x1f]")
_WESTERN = "cp1252"
_OTHER_CODE_PAGES = ["cp1251", "cp932", "gb18030", "cp949", "big5", "cp1253"]


@dataclass(frozen=True)
class Text:
    """A text that can be read more than once. `head` is its first whole lines."""

    path: Path
    encoding: str
    # About the number of characters.
    size: int
    # The text itself, if it is not simply that of the file.
    content: str | None = None
    head: str = ""
    is_all_in_head: bool = False

    @classmethod
    def of_file(cls, path: Path) -> "Text":
        """Open a text file, finding its encoding."""
        encoding = _encoding_of(_first_bytes(path))
        if encoding is None:
            raise InputError(f"{path.name} is not a text file.")
        width = len("00".encode(encoding)) - len("0".encode(encoding))
        return cls(path, encoding, _unpacked_size(path) // width)._with_head()

    @classmethod
    def of_string(cls, path: Path, content: str) -> "Text":
        """Wrap text that was taken from the file at `path`."""
        return cls(path, "utf-8", len(content), content)._with_head()

    def _with_head(self) -> "Text":
        with self._open() as stream:
            head = _read_lines(stream, _HEAD_CHARACTERS)
            return replace(self, head=head, is_all_in_head=not stream.read(1))

    def _open(self) -> TextIO:
        if self.content is not None:
            return io.StringIO(self.content)
        # Numbers are ASCII, so a letter that cannot be decoded never changes one unnoticed.
        return io.TextIOWrapper(_open_bytes(self.path), self.encoding, "replace")

    def blocks(self) -> Iterator[str]:
        """Yield the head and then the rest, in whole lines."""
        yield self.head
        if not self.is_all_in_head:
            with self._open() as stream:
                _read_lines(stream, _HEAD_CHARACTERS)
                while block := _read_lines(stream, _BLOCK_CHARACTERS):
                    yield block

    def whole(self) -> str:
        """Return all of the text."""
        require_document_size(self.size)
        return "".join(self.blocks())


def head_text(path: Path) -> str:
    """Return the start of a file as text, or an empty string if it is not text."""
    head = _first_bytes(path)
    if (encoding := _encoding_of(head)) is None:
        return ""
    return (
        io.TextIOWrapper(io.BytesIO(head), encoding, "replace").read().replace("\ufeff", "") or " "
    )


def read_bytes(path: Path) -> bytes:
    """Return a whole document, with gzip unpacked."""
    require_document_size(_unpacked_size(path))
    with _open_bytes(path) as stream:
        return stream.read()


class _Unpacked(gzip.GzipFile):
    """A gzip file that ends where it was cut, as a plain file does."""

    def read1(self, size: int = -1) -> bytes:
        with suppress(EOFError):
            return super().read1(size)
        return b""

    def read(self, size: int | None = -1) -> bytes:
        pieces, left = [], MAX_DOCUMENT_BYTES if size is None or size < 0 else size
        while left and (piece := self.read1(min(left, _BLOCK_CHARACTERS))):
            pieces.append(piece)
            left -= len(piece)
        return b"".join(pieces)


def _is_gzip(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(_GZIP_MARK)) == _GZIP_MARK


def _open_bytes(path: Path) -> BinaryIO:
    return cast(BinaryIO, _Unpacked(path)) if _is_gzip(path) else path.open("rb")


def _first_bytes(path: Path) -> bytes:
    try:
        with _open_bytes(path) as stream:
            return stream.read(_HEAD_BYTES)
    except (zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"Its gzip data are damaged: {error}. Copy it again.") from error


def _unpacked_size(path: Path) -> int:
    """Return the size of a file's content. That of gzip is counted, since its own figure wraps."""
    if not _is_gzip(path):
        return path.stat().st_size
    size = 0
    try:
        with gzip.open(path) as stream:
            while size <= MAX_DOCUMENT_BYTES and (piece := stream.read1(_BLOCK_CHARACTERS)):
                size += len(piece)
    except EOFError:
        warn_data("truncated", "It is truncated: its gzip data have no end.")
    except (zlib.error, gzip.BadGzipFile) as error:
        raise InputError(f"Its gzip data are damaged: {error}. Copy it again.") from error
    if size > MAX_DOCUMENT_BYTES:
        raise InputError(
            f"It unpacks to over {MAX_DOCUMENT_BYTES / 1e9:g} GB, the limit for gzip. "
            "Unpack it first, or split the recording."
        )
    return size


def _encoding_of(head: bytes) -> str | None:
    """Return the encoding of a file that begins with these bytes, or None if it is not text."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    # A recorder that loses power leaves zeros after its last line.
    content = head.rstrip(b"\0") if b"\n\0\0\0\0" in head or head.endswith(bytes(8)) else head
    # A note may hold a stray control character, but binary data hold one in every few bytes.
    strays = len(_CONTROL.findall(content))
    lines = max(content.count(b"\n"), content.count(b"\r"))
    # The high byte of a small 16-bit number may equal a tab or a line end, as in WFDB annotations.
    is_numbers = strays and len(_LOW_BYTE.findall(content[1::2])) > len(content) / 3
    if not content or is_numbers or 3 * strays > lines:
        return _unmarked_utf16(head)
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return _code_page(head)
    return "utf-8"


def _unmarked_utf16(head: bytes) -> str | None:
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.7 * len(high_bytes):
            text = head[: len(head) // 2 * 2].decode(encoding, "replace")
            if not _CONTROL.search(text.encode()):
                return encoding
    return None


def _code_page(head: bytes) -> str:
    # Western text has lone accents, which are too few for statistics. Other scripts come in runs.
    if not re.search(rb"[\x80-\xff]{3}", head):
        return "cp850" if b"\xe6V" in head else "cp932" if b"\x83\xcaV" in head else _WESTERN
    import charset_normalizer

    worded = b"\n".join(line for line in head.splitlines() if not line.isascii())
    best = charset_normalizer.from_bytes(worded, cp_isolation=_OTHER_CODE_PAGES).best()
    return _WESTERN if best is None else best.encoding


def _read_lines(stream: TextIO, at_least: int) -> str:
    start, rest = stream.read(at_least), stream.readline(_LONGEST_LINE)
    if len(rest) == _LONGEST_LINE:
        raise InputError(f"It has a line of over {_LONGEST_LINE:,} characters, the limit.")
    # Joined files keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    return (start + rest).replace("\ufeff", "").rstrip("\0\x1a")
