"""Fetch files with pooch, so that an interruption costs nothing but time."""

import io
import re
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import pooch

from cardiofeat import __version__
from cardiofeat.core import InputError, progress_bar

ATTEMPTS = 3
RETRY_PAUSE_S = 0.5
TIMEOUT_S = 30.0
# The largest file of any database is 2 MB.
MAX_FILE_BYTES = 64 << 20
_CHECKSUMS = "SHA256SUMS.txt"
_PARTIAL, _NOT_FOUND, _BAD_RANGE = 206, 404, 416
_REFUSED = (401, 403, _NOT_FOUND)


def download(url: str, names: Sequence[str], folder: Path, *, progress: bool) -> None:
    """Fetch the files `names` from the folder at `url`.

    A file gets its name only once it is whole and matches the server's checksum, if the server
    lists one. Until then it is ``name.part``, which the next attempt or call continues.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot download into {folder}: {error.strerror}. Name another folder with cache=."
        ) from error
    with progress_bar(f"files of {folder.name} downloaded", len(names), show=progress) as bar:
        checksums = _with_retries(_fetch_checksums, f"{url}/{_CHECKSUMS}")
        for name in names:
            _with_retries(_fetch_file, f"{url}/{name}", folder / name, checksums.get(name))
            bar.advance()


def _with_retries(fetch: Callable[..., Any], url: str, *arguments: object) -> Any:
    for attempt in range(1, ATTEMPTS + 1):
        try:
            return fetch(url, *arguments)
        except OSError as error:
            # Only the errors of the local disk have a number.
            if error.errno is not None:
                raise InputError(f"Cannot store {url}: {error.strerror}.") from error
            if attempt == ATTEMPTS or _status(error) in _REFUSED:
                raise ConnectionError(
                    f"Could not download {url}: {error}. What has arrived is kept, so call "
                    "again to continue; or pass the folder of a copy."
                ) from error
            time.sleep(RETRY_PAUSE_S * attempt)
    return None


def _status(error: OSError) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


def _fetch_checksums(url: str) -> dict[str, str]:
    listing = io.BytesIO()
    try:
        _Transfer(listing).run(url)
    except OSError as error:
        if _status(error) != _NOT_FOUND:
            raise
    lines = re.findall(rb"(?m)^([0-9a-f]{64}) [ *]?(\S+)\s*$", listing.getvalue())
    return {name.decode(errors="replace"): digest.decode() for digest, name in lines}


def _fetch_file(url: str, target: Path, checksum: str | None) -> None:
    part = target.with_name(f"{target.name}.part")
    try:
        part.touch()
        # By position, not by appending: two processes then write the same bytes to the same place.
        with part.open("r+b", buffering=0) as stream:
            _Transfer(stream).run(url)
        if checksum not in (None, pooch.file_hash(str(part))):
            part.unlink()
            raise ConnectionError("its checksum is wrong")
        part.replace(target)
    except FileNotFoundError:
        # Another process was fetching the same file, and finished first.
        if not target.exists():
            raise


class _Transfer:
    """What pooch writes to: a stream that is continued from its end, and takes only data files."""

    def __init__(self, stream: BinaryIO) -> None:
        self._stream, self._size = stream, 0

    def run(self, url: str) -> None:
        """Fetch what the stream lacks."""
        start = self._stream.seek(0, io.SEEK_END)
        headers = {"User-Agent": f"cardiofeat/{__version__}", "Accept-Encoding": "identity"}
        headers |= {"Range": f"bytes={start}-"} if start else {}
        fetch = pooch.HTTPDownloader(
            headers=headers, timeout=TIMEOUT_S, hooks={"response": self._check}
        )
        try:
            fetch(url, self, None)
        except OSError as error:
            if _status(error) == _BAD_RANGE:
                # What is there is at least as long as the file, so it cannot be continued.
                self._stream.truncate(0)
            raise
        # No file is empty, but a connection that drops among the headers looks like one.
        if self._stream.tell() < max(self._size, 1):
            raise ConnectionError("the connection closed early")
        self._stream.truncate()

    def write(self, chunk: bytes) -> None:
        self._require_within_limit(self._stream.tell() + len(chunk))
        self._stream.write(chunk)

    def flush(self) -> None:
        self._stream.flush()

    def _check(self, response: Any, **_: object) -> None:
        if not response.ok or response.is_redirect:
            return
        if response.headers.get("Content-Type", "").startswith("text/html"):
            raise ConnectionError("the server sent a web page, as networks do that want a login")
        # The length is checked at the end, so that the last bytes before a break are kept too.
        response.raw.enforce_content_length = False
        self._size = int(response.headers.get("Content-Length", 0))
        if response.status_code != _PARTIAL:
            self._stream.seek(0)
        elif span := re.fullmatch(
            rf"bytes {self._stream.tell()}-\d+/(\d+)", response.headers.get("Content-Range", "")
        ):
            self._size = int(span[1])
        else:
            self._stream.truncate(0)
            raise ConnectionError("the server sent the wrong part of it")
        self._require_within_limit(self._size)

    @staticmethod
    def _require_within_limit(size: int) -> None:
        if size > MAX_FILE_BYTES:
            raise ConnectionError(f"it is over {MAX_FILE_BYTES >> 20} MiB, so it is the wrong file")
