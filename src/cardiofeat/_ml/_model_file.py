"""The model file: JSON and plain arrays, compressed, behind a version and a checksum.

docs/reference/model-format.md specifies the layout. Nothing in a file is ever run or imported.
"""

import hashlib
import json
import math
import struct
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from cardiofeat.core import InputError, PathLike, atomic_write

State: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
MAX_CONTENT_BYTES = 1 << 30
MAX_JSON_BYTES = 1 << 24
MAX_NESTING = 32

_MAGIC = b"\x89cardiofeat\n"
# Magic, format version, bytes of content, bytes of content once compressed, SHA-256 of the latter.
_HEADER = struct.Struct("<12sIQQ32s")
_JSON_LENGTH = struct.Struct("<Q")
_DTYPES = frozenset(
    {"bool", "float16", "float32", "float64"}
    | {f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)}
)
_TAGS = ("$array", "$float")
_PICKLE_STARTS = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")


class ModelFile(NamedTuple):
    """What a model file holds."""

    kind: str
    state: State
    card: dict[str, Any]


class NewerModelError(InputError):
    """A valid file uses something that this version does not know."""

    def __init__(self, what: str) -> None:
        super().__init__(f"{what}, so it was saved by a newer cardiofeat. Upgrade to open it.")


def write_model_file(path: PathLike, kind: str, state: State, card: Mapping[str, Any]) -> None:
    """Write a model; the same model always gives the same content.

    The state and the card are nested dicts and lists of text, numbers, None and numeric or boolean
    arrays. Tuples and arrays of text come back as lists.
    """
    arrays = bytearray()
    document = _encode({"kind": kind, "card": card, "state": state}, arrays, depth=0)
    text = json.dumps(document, allow_nan=False, separators=(",", ":")).encode()
    content = _JSON_LENGTH.pack(len(text)) + text + arrays
    if len(text) > MAX_JSON_BYTES or len(content) > MAX_CONTENT_BYTES:
        raise InputError(
            f"The model is too large to save: the limits are {MAX_CONTENT_BYTES >> 20} MiB in all "
            f"and {MAX_JSON_BYTES >> 20} MiB of text. Use a smaller model or a shorter card."
        )
    packed = zlib.compress(content)
    digest = hashlib.sha256(packed).digest()
    with atomic_write(path) as stream:
        stream.write(_HEADER.pack(_MAGIC, FORMAT_VERSION, len(content), len(packed), digest))
        stream.write(packed)


def read_model_file(path: PathLike) -> ModelFile:
    """Read a model file, or raise an `InputError` that says what is wrong with it."""
    file = Path(path).expanduser()
    packed, size = _read_verified(file)
    try:
        return _parse(_unpack(packed, size))
    except (zlib.error, struct.error, RecursionError, LookupError, TypeError, ValueError) as error:
        raise damaged(file, f"its content cannot be read ({error})") from error


def damaged(path: PathLike, cause: str) -> InputError:
    """Return the error for a model file that is damaged."""
    return InputError(f"{path} is damaged: {cause}. Copy it again, or save the model again.")


def require_array(
    value: object, name: str, kinds: str, shape: tuple[int | None, ...], *, finite: bool = True
) -> NDArray[Any]:
    """Return an array from a state if it has the right type and shape.

    `kinds` lists NumPy's letters, such as ``"f"`` or ``"iu"``. None in `shape` is any length.
    """
    if not (
        isinstance(value, np.ndarray)
        and value.dtype.kind in kinds
        and value.ndim == len(shape)
        and all(wanted in (None, found) for wanted, found in zip(shape, value.shape, strict=True))
    ):
        raise InputError(f"{name} has the wrong type or shape")
    if finite and not np.isfinite(value).all():
        raise InputError(f"{name} holds values that are not finite")
    return value


def _encode(value: object, arrays: bytearray, depth: int) -> Any:
    """Return the JSON form of a value, and append the bytes of its arrays."""
    if depth > MAX_NESTING:
        raise InputError(f"A model file cannot hold data nested over {MAX_NESTING} levels deep.")
    if isinstance(value, np.ndarray) and value.dtype.name in _DTYPES:
        place = {"dtype": value.dtype.name, "shape": list(value.shape), "offset": len(arrays)}
        arrays += value.astype(value.dtype.newbyteorder("<"), copy=False).tobytes()
        return {"$array": place}
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biufUO":
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return {"$float": str(value)}
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple):
        return [_encode(item, arrays, depth + 1) for item in value]
    if isinstance(value, Mapping):
        return {_checked_key(key): _encode(item, arrays, depth + 1) for key, item in value.items()}
    raise InputError(
        f"A model file cannot hold a {type(value).__name__}. "
        "Use text, numbers, None, lists, dicts and NumPy arrays."
    )


def _checked_key(key: object) -> str:
    if not isinstance(key, str) or key in _TAGS:
        raise InputError(f"A model file cannot hold the key {key!r}. Use other text as the key.")
    return key


def _read_verified(file: Path) -> tuple[bytes, int]:
    """Return the compressed content and the size that it unpacks to."""
    if not file.is_file():
        cause = "it is not a file" if file.exists() else "there is no such file"
        raise InputError(f"Cannot load a model from {file}: {cause}.")
    try:
        with file.open("rb") as stream:
            size, packed_size, digest = _checked_header(file, stream.read(_HEADER.size))
            found = file.stat().st_size - _HEADER.size
            if found < packed_size:
                raise damaged(file, f"it is truncated, by {packed_size - found:,} bytes")
            if found > packed_size:
                raise damaged(file, f"{found - packed_size:,} bytes follow its end")
            packed = stream.read(packed_size)
    except OSError as error:
        raise InputError(f"Cannot load a model from {file}: {error.strerror}.") from error
    if hashlib.sha256(packed).digest() != digest:
        raise damaged(file, "its checksum does not match")
    return packed, size


def _checked_header(file: Path, header: bytes) -> tuple[int, int, bytes]:
    if not _MAGIC.startswith(header[: len(_MAGIC)]):
        remedy = (
            "It looks like a pickle, which is never loaded because it can run code."
            if header.startswith(_PICKLE_STARTS)
            else "Only files written by save_model can be loaded."
        )
        raise InputError(f"{file} is not a cardiofeat model file. {remedy}")
    if len(header) < _HEADER.size:
        raise damaged(file, "it is truncated" if header else "it is empty")
    _, version, size, packed_size, digest = _HEADER.unpack(header)
    if version > FORMAT_VERSION:
        raise NewerModelError(f"{file} has format version {version}, not {FORMAT_VERSION}")
    if version < 1 or not 0 < size <= MAX_CONTENT_BYTES or packed_size > 2 * MAX_CONTENT_BYTES:
        raise damaged(file, "its header is not valid")
    return size, packed_size, digest


def _unpack(packed: bytes, size: int) -> bytes:
    # Never unpack more than the header announced, however far the stream would go on.
    stream = zlib.decompressobj()
    content = stream.decompress(packed, size + 1)
    if len(content) != size or not stream.eof:
        raise ValueError("it is not of the size that its header states")
    return content


def _parse(content: bytes) -> ModelFile:
    (length,) = _JSON_LENGTH.unpack_from(content)
    if length > MAX_JSON_BYTES:
        raise ValueError("its text is over the size limit")
    end = _JSON_LENGTH.size + length
    decoder = _TagDecoder(memoryview(content)[end:])
    document = json.loads(content[_JSON_LENGTH.size : end].decode(), object_hook=decoder)
    model = ModelFile(document["kind"], document["state"], document["card"])
    if not all(map(isinstance, model, (str, dict, dict))):
        raise TypeError("its kind, state or card is of the wrong type")
    return model


class _TagDecoder:
    """Turns tagged JSON objects back into arrays and floats."""

    def __init__(self, arrays: memoryview) -> None:
        self._arrays = arrays
        self._offset = 0

    def __call__(self, item: dict[str, Any]) -> Any:
        if "$float" in item:
            return {"nan": math.nan, "inf": math.inf, "-inf": -math.inf}[item["$float"]]
        return self._next_array(**item["$array"]) if "$array" in item else item

    def _next_array(self, dtype: str, shape: list[int], offset: int) -> NDArray[Any]:
        # Arrays cannot overlap, so that together they never take more memory than the content.
        if dtype not in _DTYPES or offset != self._offset:
            raise ValueError("an array has an unknown type or is out of place")
        if len(shape) > MAX_NESTING or not all(
            type(length) is int and 0 <= length <= MAX_CONTENT_BYTES for length in shape
        ):
            raise ValueError("an array has an impossible shape")
        stored = np.dtype("uint8" if dtype == "bool" else dtype).newbyteorder("<")
        start = self._offset
        self._offset += math.prod(shape) * stored.itemsize
        if self._offset > len(self._arrays):
            raise ValueError("an array runs past the end")
        return (
            np.frombuffer(self._arrays[start : self._offset], stored).reshape(shape).astype(dtype)
        )
