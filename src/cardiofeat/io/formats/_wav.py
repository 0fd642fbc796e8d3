"""WAV, as chest straps and sound cards write it. It states a rate, but no unit and no names."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiofeat.core import FloatArray, InputError, Recording, StoredSamples, kind_of

from .._format import Format, Head, Options
from .._limits import usable_length
from .._signals import Channel, make_recording
from .._stored import StoredFile

# libsndfile scales integers to the range -1 to 1. These factors give the stored counts back.
_FULL_SCALES = {
    "PCM_U8": 2**7,
    "PCM_16": 2**15,
    "PCM_24": 2**23,
    "PCM_32": 2**31,
    "FLOAT": 1,
    "DOUBLE": 1,
}


@dataclass(frozen=True)
class _WavSamples(StoredSamples):
    file: StoredFile
    channel: int
    length: int
    scale: int

    def __len__(self) -> int:
        return self.length

    def read(self, first: int, stop: int) -> FloatArray:
        import soundfile

        self.file.require_unchanged()
        frames, _ = soundfile.read(self.file.path, start=first, stop=stop, always_2d=True)
        samples: FloatArray = frames[:, self.channel]
        with np.errstate(invalid="ignore"):
            return np.where(np.isfinite(samples), samples * self.scale, np.nan)


def is_wav(head: Head) -> bool:
    """Tell whether a file begins as WAV does, in either byte order or with 64-bit sizes."""
    return head.raw[:4] in (b"RIFF", b"RIFX", b"RF64") and head.raw[8:12] == b"WAVE"


def read_wav(path: Path, options: Options) -> Recording:
    """Take each channel as a lead, unless the name of the file tells of another signal."""
    import soundfile

    info, file = soundfile.info(path), StoredFile.of(path)
    if info.subtype not in _FULL_SCALES:
        raise InputError(
            f"It is compressed as sound ({info.subtype}), which distorts an ECG. Export it as PCM."
        )
    length = usable_length(info.frames, _claimed_frames(path))
    kind = kind_of(path.stem, None)
    name = "ECG" if kind in ("ecg", "other") else kind
    channels = [
        Channel(
            f"{name}{at + 1}" if info.channels > 1 else name,
            _WavSamples(file, at, length, _FULL_SCALES[info.subtype]),
            float(info.samplerate),
            kind=None if name == "ECG" else kind,
        )
        for at in range(info.channels)
    ]
    return make_recording(channels, options)


def _claimed_frames(path: Path) -> int | None:
    """Return the length in the header, which libsndfile silently cuts to what the file holds."""
    with path.open("rb") as file:
        head = file.read(4096)
    form, data = head.find(b"fmt "), head.find(b"data")
    if not head.startswith(b"RIFF") or not 0 < form < data:
        return None
    frame_bytes = int.from_bytes(head[form + 20 : form + 22], "little")
    size = int.from_bytes(head[data + 4 : data + 8], "little")
    # A recorder that writes a stream leaves the size at 0 or at its highest value.
    return size // frame_bytes if frame_bytes and 0 < size < 2**31 - 2**12 else None


WAV = Format("WAV", is_wav, read_wav)
