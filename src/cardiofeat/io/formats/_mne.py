"""BrainVision and FIF, which MNE reads."""

import gzip
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cardiofeat.core import FloatArray, InputError, Recording, Signal, StoredSamples, import_extra

from .._format import Format, Head, Options
from .._limits import require_document_size
from .._signals import Channel, make_recording
from ._cart import standard_name

_HEADER = re.compile(rb"Brain ?Vision[\w -]* Header File")
# The first tag of every FIF file: its kind (file id), type and size.
_FIF_MARK = bytes.fromhex("00000064 0000001f 00000014")
_HEADER_BYTES = 2**16


def _header_of(path: Path) -> Path | None:
    """Return the BrainVision header that this file is, or that lies beside its data or markers."""
    for header in (path, path.with_suffix(".vhdr")):
        if header.is_file():
            with header.open("rb") as file:
                is_header = _HEADER.search(file.read(100))
            if is_header and (header == path or path in _named_in(header)):
                return header
    return None


def _named_in(header: Path) -> list[Path]:
    with header.open("rb") as file:
        text = file.read(_HEADER_BYTES).decode("utf-8", "replace")
    names = re.findall(r"(?m)^(?:Data|Marker)File=(.+)$", text)
    return [header.parent / name.strip().replace("$b", header.stem) for name in names]


def brainvision_files(path: Path) -> list[Path]:
    """Return the other files among the header, the samples and the markers."""
    header = _header_of(path)
    files = [header, *_named_in(header)] if header else []
    return [file for file in files if file != path and file.is_file()]


def read_brainvision(path: Path, options: Options) -> Recording:
    """Read a header with its samples and markers."""
    mne = import_extra("mne", extra="lab", purpose="Reading BrainVision")
    try:
        raw = mne.io.read_raw_brainvision(_header_of(path), verbose="error")
    except FileNotFoundError as error:
        raise InputError(
            "The file of samples or markers that its header names is missing. Put it beside the "
            "header, or correct DataFile and MarkerFile there."
        ) from error
    return _recording(raw, options)


def is_fif(head: Head) -> bool:
    """Tell whether a file begins as FIF does, or is named as a gzipped one."""
    return head.raw.startswith(_FIF_MARK) or head.path.name.endswith(".fif.gz")


def read_fif(path: Path, options: Options) -> Recording:
    """Read continuous data. Epochs and averages are refused."""
    mne = import_extra("mne", extra="lab", purpose="Reading FIF")
    if path.suffix == ".gz":
        with gzip.open(path) as file:
            while file.read(2**22):
                require_document_size(file.tell())
    return _recording(mne.io.read_raw_fif(path, allow_maxshield="yes", verbose="error"), options)


def _recording(raw: Any, options: Options) -> Recording:
    recording = Recording.from_mne(raw)
    channels = [
        Channel(
            standard_name(signal.name) if signal.kind == "ecg" else signal.name,
            _Samples(signal),
            signal.fs,
            signal.unit or "",
            signal.kind,
        )
        for signal in recording.signals.values()
    ]
    made = make_recording(
        channels, options, start=recording.start, annotations=recording.annotations
    )
    return replace(made, files=recording.files)


@dataclass(frozen=True)
class _Samples(StoredSamples):
    signal: Signal

    def __len__(self) -> int:
        return len(self.signal)

    def read(self, first: int, stop: int) -> FloatArray:
        return self.signal[first:stop]


BRAINVISION = Format(
    "BrainVision", lambda head: bool(_header_of(head.path)), read_brainvision, brainvision_files
)
FIF = Format("FIF", is_fif, read_fif)
