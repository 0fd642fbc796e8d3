"""MATLAB files, versions 4 to 7.3. They have no fixed layout, so the variables' names decide."""

import io
import math
import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any, cast

import numpy as np

from cardiofeat.core import (
    MS_PER_S,
    InputError,
    Recording,
    RRSeries,
    beats_of,
    import_extra,
    is_lead_name,
    kind_of,
    listed,
    plain,
    warn_data,
)

from .._clock import Timing, place_samples
from .._format import Format, Head, Options
from .._limits import require_document_size
from .._signals import Channel, find_kinds, gaps_of, make_recording
from ..text import read_bytes
from ._cart import LEAD_CODES, LIMB_WEIGHTS, MS_PER_TIME_UNIT, TWELVE_LEADS, standard_name

_RATE = re.compile(r"(^|.* )(fs|sf|sr|s ?freq|s ?rate|f ?sample|samp\w* ?(rate|freq\w*))( .*|$)")
_TIME = re.compile(r"(t|tm|time|times|time ?stamps?|time vector)( s| sec)?")
_NAMES = re.compile(r"(chan\w* ?|ch |lead ?|sig\w* ?)?(names?|labels?)|leads|channels")
_UNITS = re.compile(r"(\w+ )?units?")
_INTERVALS = re.compile(r"(rri?|nni?|ibi)( ?intervals?)?( ms| s)?")
_POSITIONS = re.compile(r"\b(r? ?peaks?|qrs|ann\w*|ind(ex|ices)|idx|locs?|events?|bpm)\b")
_FEWEST_SAMPLES, _MOST_CHANNELS, _MOST_VARIABLES, _MOST_LEVELS = 100, 512, 100_000, 8
_STEPS_S = (1e-5, 0.1)
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_SPARSE_CLASS, _OPAQUE_CLASS, _PLAIN_CLASSES = 5, 17, range(4, 16)
_PLAIN_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}


def is_mat(head: Head) -> bool:
    """Tell whether a file is of MATLAB. Version 4 has no mark, so its name must tell."""
    has_mark = head.raw.startswith(b"MATLAB") and head.raw[126:128] in (b"IM", b"MI")
    return has_mark or (head.path.suffix.lower() == ".mat" and head.raw[:4].count(0) >= 2)


def read_mat(path: Path, options: Options) -> Recording:
    """Take each long array as a signal, with the rate, names and units that lie beside it."""
    require_document_size(path.stat().st_size)
    with path.open("rb") as file:
        is_hdf5 = file.read(_HEADER_BYTES)[124:] in (b"\0\2IM", b"\2\0MI")
    variables = _hdf5_variables(path) if is_hdf5 else _classic_variables(read_bytes(path))
    if {"datastart", "dataend"} <= set(variables):
        raise InputError("It is LabChart's MAT export, with all channels in one row. Export text.")
    arrays = {name: value for name, value in variables.items() if value.dtype.kind in "iuf"}
    intervals = [name for name in arrays if _INTERVALS.fullmatch(_own_name(name))]
    signals = {
        name: np.atleast_2d(value.T if len(value) == max(value.shape) else value)
        for name, value in arrays.items()
        if value.ndim in (1, 2)
        and max(value.shape) >= _FEWEST_SAMPLES
        and (value.ndim == 1 or 0 < min(value.shape) <= _MOST_CHANNELS)
        and name not in intervals
        and not (_TIME.fullmatch(_own_name(name)) or _POSITIONS.search(_own_name(name)))
    }
    if len(intervals) == 1 and (options.kind == "rr" or not signals):
        options.expect_rr()
        return Recording(beats=beats_of(RRSeries(arrays[intervals[0]], unit=options.rr_unit)))
    if not signals:
        shapes = [f"{name} {'×'.join(map(str, value.shape))}" for name, value in arrays.items()]
        raise InputError(
            f"It holds no waveform ({_FEWEST_SAMPLES} samples or more) and no intervals named rr. "
            f"Its numeric variables are: {listed(shapes) or 'none'}."
        )
    channels = [
        channel
        for name, rows in signals.items()
        for channel in _channels(name, rows, variables, options)
    ]
    leads = [one for one, kind in zip(channels, find_kinds(channels), strict=True) if kind == "ecg"]
    gaps = gaps_of(leads[0].samples, leads[0].fs or 1.0) if leads and not options.channels else None
    recording = make_recording(channels, options, annotations=gaps)
    if len(channels) > 1 and not options.channels:
        _tell_of_choice(channels, leads)
    return recording


def _tell_of_choice(channels: list[Channel], leads: list[Channel]) -> None:
    """Variables need not be leads of one recording, and their names need not say what they are."""
    names, choices = [lead.name for lead in leads], listed([one.name for one in channels])
    if len({round(len(lead.samples) / (lead.fs or 1)) for lead in leads}) > 1:
        raise InputError(f"It holds ECGs of different lengths. Pass lead, one of: {choices}.")
    variables = {name.partition("[")[0] for name in names if name not in LEAD_CODES.values()}
    if len(variables) > 1 or not all(map(is_lead_name, names)):
        warn_data(
            "leads_assumed",
            f"It does not say which signal is the ECG, and {', '.join(map(repr, names[:12]))} "
            f"is taken. To choose, pass lead, one of: {choices}.",
        )


def _own_name(name: str) -> str:
    return plain(name.rpartition(".")[2])


def _beside(name: str, variables: dict[str, Any], pattern: re.Pattern[str]) -> list[Any]:
    """Return the variables of a kind that describe `name`: the nearest, and those named for it."""
    scope = name
    while scope:
        scope = scope.rpartition(".")[0]
        near = [
            key
            for key in variables
            if key.rpartition(".")[0] == scope and pattern.fullmatch(_own_name(key))
        ]
        own = [key for key in near if _own_name(name) in _own_name(key).split()]
        # "fs_ppg" is not the rate of "ecg".
        general = [
            key
            for key in near
            if kind_of(_own_name(key), None) in ("other", kind_of(_own_name(name), None))
        ]
        if own or general:
            return [variables[key] for key in own or general]
    return []


def _channels(
    name: str, rows: Any, variables: dict[str, Any], options: Options
) -> Iterator[Channel]:
    def texts(pattern: re.Pattern[str], counts: tuple[int, ...]) -> list[str]:
        found = [one for one in _beside(name, variables, pattern) if one.dtype.kind == "U"]
        return next(([str(x).strip() for x in one.flat] for one in found if one.size in counts), [])

    rows = np.ascontiguousarray(rows, dtype=np.float64)
    rows[np.isinf(rows)] = np.nan
    count, length = rows.shape
    # One name beside one row is as likely that of the patient.
    labels = texts(_NAMES, (count,)) if count > 1 else []
    units = texts(_UNITS, (1, count)) or [""]
    if not labels and _is_twelve_lead(rows):
        labels = list(TWELVE_LEADS)
        warn_data(
            "leads_assumed", "It names no leads. Its 12 rows are taken as I to aVF and V1 to V6."
        )
    fs = _rate(name, variables) or options.fs
    times = [one for one in _beside(name, variables, _TIME) if one.shape == (length,)]
    if timing := _timing(times[0], fs) if times else None:
        fs = timing.fs
    for at, row in enumerate(rows):
        label = labels[at] if labels else name if count == 1 else f"{name}[{at}]"
        samples = timing.apply(row) if timing else row
        yield Channel(standard_name(label), samples, fs, units[at % len(units)])


def _timing(times: Any, fs: float | None) -> Timing | None:
    """Use a vector of times if it is clearly in seconds, or in ms beside a known rate."""
    if times.dtype.kind not in "iuf":
        return None
    stamps = times.astype(np.float64)
    step = float(np.median(np.diff(stamps)))
    if fs and math.isclose(step * fs, MS_PER_S, rel_tol=0.1):
        return place_samples(stamps, fs, unit_s=1 / MS_PER_S)
    return place_samples(stamps, fs) if _STEPS_S[0] < step < _STEPS_S[1] else None


def _rate(name: str, variables: dict[str, Any]) -> float | None:
    """Return the stated rate, if there is exactly one. Biopac states the sampling interval."""
    found = [one for one in _beside(name, variables, _RATE) if one.dtype.kind in "iuf"]
    rates = {float(rate) for one in found for rate in np.unique(one)[:2]}
    if not rates and "isi" in variables and "isi_units" in variables:
        rates = {1e3 / (float(variables["isi"]) * MS_PER_TIME_UNIT[str(variables["isi_units"])])}
    return rates.pop() if len(rates) == 1 else None


def _is_twelve_lead(rows: Any) -> bool:
    """Tell whether there are 12 rows, of which the first six obey the limb leads' equations."""
    if len(rows) != len(TWELVE_LEADS):
        return False
    limbs = np.nan_to_num(rows[:6, :10_000]).clip(-1e30, 1e30)
    expected = np.array([LIMB_WEIGHTS[name] for name in TWELVE_LEADS[:6]]) @ limbs[:2]
    return bool((limbs - expected).std(axis=1).max() < 0.1 * limbs.std(axis=1).max())


def _classic_variables(content: bytes) -> dict[str, Any]:
    from scipy.io import loadmat

    if content.startswith(b"MATLAB"):
        order = "<" if content[126:128] == b"IM" else ">"
        parts, size = [content[:_HEADER_BYTES]], 0
        for data_type, body, whole in _elements(memoryview(content)[_HEADER_BYTES:], order):
            if data_type == _COMPRESSED:
                (stated,) = struct.unpack(f"{order}4xI", zlib.decompressobj().decompress(body, 8))
                require_document_size(size + stated)
                whole = memoryview(zlib.decompressobj().decompress(body, stated + 8))
            require_document_size(size := size + len(whole))
            _require_sound(whole, order)
            parts.append(bytes(whole))
        content = b"".join(parts)
    with warnings.catch_warnings(action="ignore"):
        loaded = loadmat(cast(Any, io.BytesIO(content)), simplify_cells=True)
    return dict(_flat({key: value for key, value in loaded.items() if not key.startswith("__")}))


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview, memoryview]]:
    """Give each element of version 5: its type, its data, and all its bytes."""
    at = 0
    while at + 8 <= len(content):
        data_type, size = struct.unpack_from(f"{order}II", content, at)
        first = at + 8
        if data_type >> 16:
            data_type, size, first = data_type & 0xFFFF, data_type >> 16, at + 4
        if first + size > len(content):
            raise InputError(
                "It ends inside a variable, so it is truncated. Save or copy it again."
            )
        end = first + size if data_type == _COMPRESSED else -(-(first + size - at) // 8) * 8 + at
        yield data_type, content[first : first + size], content[at:end]
        at = end


def _require_sound(content: memoryview, order: str) -> None:
    """Refuse unknown types and impossible sizes. SciPy trusts both, and can crash on them."""
    pending = [
        (body, 0) for data_type, body, _ in _elements(content, order) if data_type == _MATRIX
    ]
    while pending:
        matrix, level = pending.pop()
        parts = [(data_type, body) for data_type, body, _ in _elements(matrix, order)]
        if not parts:
            continue
        flags = int(np.frombuffer(parts[0][1], f"{order}u4")[0])
        array_class, is_complex = flags & 0xFF, bool(flags & 0x800)
        inner = [body for data_type, body in parts[3:] if data_type == _MATRIX]
        is_opaque, is_sparse = array_class == _OPAQUE_CLASS, array_class == _SPARSE_CLASS
        shape = [1, 1] if is_opaque else np.frombuffer(parts[1][1], f"{order}i4").tolist()
        holds_numbers = array_class in _PLAIN_CLASSES
        expected = (6 if is_sparse else 4) + is_complex
        if (
            any(data_type not in _PLAIN_TYPES | {_MATRIX} for data_type, _ in parts)
            or len(parts[0][1]) != 8
            or (holds_numbers and (inner or len(parts) != expected))
            or len(shape) < 2
            or min(shape) < 0
            or (math.prod(shape) > len(matrix) and not is_sparse)
            or level > 10 * _MOST_LEVELS
        ):
            raise InputError("One of its variables is damaged. Save or copy it again.")
        pending += [(body, level + 1) for body in inner]


def _flat(value: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Give the arrays in structures and cells, under names such as "data.ecg"."""
    if isinstance(value, np.ndarray) and value.dtype == object:
        value = list(value.flat)
    if isinstance(value, list) and value and all(isinstance(one, str) for one in value):
        yield name, np.array(value)
    elif isinstance(value, list):
        for at, one in enumerate(value[:_MOST_CHANNELS]):
            yield from _flat(one, f"{name}[{at}]")
    elif isinstance(value, dict):
        for key, one in value.items():
            yield from _flat(one, f"{name}.{key}".lstrip("."))
    elif isinstance(value, np.ndarray | np.generic | str | int | float):
        yield name, np.asarray(value)


def _hdf5_variables(path: Path) -> dict[str, Any]:
    h5py = import_extra("h5py", extra="lab", purpose="Reading MAT files of version 7.3")
    size = count = 0

    def load(node: Any, level: int) -> Any:
        nonlocal size, count
        if (count := count + 1) > _MOST_VARIABLES:
            raise InputError(
                f"It holds over {_MOST_VARIABLES:,} variables. Save the ECG by itself."
            )
        if level > _MOST_LEVELS:
            return None
        if isinstance(node, h5py.Group):
            # Links and outside storage could name any file, so they are not followed.
            links = [key for key in node if isinstance(node.get(key, getlink=True), h5py.HardLink)]
            return {key: load(node[key], level + 1) for key in links if not key.startswith("#")}
        if node.external or node.is_virtual or node.attrs.get("MATLAB_empty"):
            return None
        require_document_size(size := size + node.size * max(node.dtype.itemsize, 8))
        # HDF5 lists the dimensions in the opposite order.
        values = np.asarray(node[()]).T
        if h5py.check_ref_dtype(node.dtype):
            cells = [load(node.file[cell], level + 1) for cell in values.flat]
            return cells[0] if len(cells) == 1 else cells
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            lines = [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in values]
            return lines[0] if len(lines) == 1 else lines
        return values.squeeze()

    with h5py.File(path, "r") as file:
        return dict(_flat(load(file, 0)))


MAT = Format("MATLAB", is_mat, read_mat)
