"""Fetch files over HTTP so that an interruption costs nothing but time."""

import hashlib
import http.client
import re
import ssl
import time
import urllib.error
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from cardiofeat import __version__
from cardiofeat.core import InputError, progress_bar

ATTEMPTS = 3
RETRY_PAUSE_S = 0.5
TIMEOUT_S = 30.0
# The largest file of any database is 2 MB.
MAX_FILE_BYTES = 64 << 20
_CHUNK_BYTES = 1 << 16
_CHECKSUMS = "SHA256SUMS.txt"


class _TransferError(Exception):
    """The server sent something other than the whole, right file."""


_TRANSFER_ERRORS = (
    _TransferError,
    urllib.error.URLError,
    http.client.HTTPException,
    ConnectionError,
    TimeoutError,
    ssl.SSLError,
)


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
    attempt = 0
    while True:
        attempt += 1
        try:
            return fetch(url, *arguments)
        except _TRANSFER_ERRORS as error:
            if attempt == ATTEMPTS or _status(error) in (401, 403, 404):
                raise ConnectionError(
                    f"Could not download {url}: {getattr(error, 'reason', error)}. What has "
                    "arrived is kept, so call again to continue; or pass the folder of a copy."
                ) from error
            time.sleep(RETRY_PAUSE_S * attempt)


def _status(error: Exception) -> int | None:
    return error.code if isinstance(error, urllib.error.HTTPError) else None


def _open(url: str, start: int = 0) -> Any:
    headers = {"User-Agent": f"cardiofeat/{__version__}"}
    if start:
        headers["Range"] = f"bytes={start}-"
    request = urllib.request.Request(url, headers=headers)
    try:
        return urllib.request.build_opener().open(request, timeout=TIMEOUT_S)
    except urllib.error.HTTPError as error:
        error.close()
        raise


def _fetch_checksums(url: str) -> dict[str, str]:
    try:
        with _open(url) as response:
            listing = b"".join(_chunks(response)).decode(errors="replace")
    except urllib.error.HTTPError as error:
        if error.code == 404:
            return {}
        raise
    lines = re.findall(r"^([0-9a-f]{64}) [ *]?(\S+)\s*$", listing, flags=re.MULTILINE)
    return {name: digest for digest, name in lines}


def _fetch_file(url: str, target: Path, checksum: str | None) -> None:
    part = target.with_name(f"{target.name}.part")
    try:
        _continue_part(url, part)
        if checksum not in (None, hashlib.sha256(part.read_bytes()).hexdigest()):
            part.unlink()
            raise _TransferError("its checksum is wrong")
        part.replace(target)
    except FileNotFoundError:
        # Another process was fetching the same file, and finished first.
        if not target.exists():
            raise


def _continue_part(url: str, part: Path) -> None:
    start = part.stat().st_size if part.exists() else 0
    try:
        response = _open(url, start)
    except urllib.error.HTTPError as error:
        if error.code != 416 or not start:
            raise
        # The part is at least as long as the file, so it cannot be continued.
        part.unlink()
        response = _open(url)
    with response:
        if response.status != 206:
            start = 0
        elif not response.headers.get("Content-Range", "").startswith(f"bytes {start}-"):
            part.unlink(missing_ok=True)
            raise _TransferError("the server sent the wrong part of it")
        part.touch()
        # By position, not by appending: two processes then write the same bytes to the same place.
        with part.open("r+b", buffering=0) as stream:
            stream.seek(start)
            for chunk in _chunks(response):
                stream.write(chunk)
            stream.truncate()


def _chunks(response: Any) -> Iterator[bytes]:
    """Yield the body as it arrives, and fail if it stops short or is not a data file."""
    if response.headers.get_content_type() == "text/html":
        raise _TransferError("the server sent a web page, as networks do that want a login")
    expected, received = _announced_bytes(response), 0
    while chunk := response.read1(_CHUNK_BYTES):
        received += len(chunk)
        if max(received, expected or 0) > MAX_FILE_BYTES:
            raise _TransferError(f"it is over {MAX_FILE_BYTES >> 20} MiB, so it is the wrong file")
        yield chunk
    # No file is empty, but a connection that drops among the headers looks like one.
    if received < (expected or 1):
        raise _TransferError("the connection closed early")


def _announced_bytes(response: Any) -> int | None:
    """Return how many bytes would complete the file. A server may send less than the rest."""
    if span := re.fullmatch(r"bytes (\d+)-\d+/(\d+)", response.headers.get("Content-Range", "")):
        return int(span[2]) - int(span[1])
    length: int | None = response.length
    return length
