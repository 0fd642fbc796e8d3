"""Annotated records, their five-minute sinus windows, and the RMSSD that the labels give."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import wfdb
from scipy.signal import butter, resample_poly, sosfiltfilt

import cardiofeat as cf
from benchmarks.beat_records import MITDB_HELD_OUT

WINDOW_S = 300
AAMI = {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "Q": "/fQ?"}
CLASS_OF = {symbol: name for name, symbols in AAMI.items() for symbol in symbols}
SINUS = list("NLRB")
OTHER_RHYTHMS = {"(AFIB", "(AFL", "(P", "(BII", "(NOD", "(PREX", "(VFL"}
# Every second one of our 52 records of svdb, set aside before any of them was looked at.
SVDB_HELD_OUT = [
    *("801", "805", "807", "812", "823", "826", "828", "842", "844", "848", "850", "854", "856"),
    *("859", "861", "864", "866", "869", "874", "877", "879", "882", "885", "888", "890", "894"),
]
HELD_OUT = {*MITDB_HELD_OUT, *SVDB_HELD_OUT}
MATCH_WITHIN_S = 0.15
REFINED_FS, QRS_REACH_S, MOST_REFINEMENT_S = 1024, 0.06, 0.04


@dataclass(frozen=True)
class Annotated:
    """A stretch of a record: its leads in mV as rows, and its beats in seconds from `start`."""

    record: str
    start: float
    leads: np.ndarray
    fs: float
    times: np.ndarray
    symbols: np.ndarray
    rhythms: np.ndarray

    @property
    def sinus(self):
        return np.isin(self.symbols, SINUS)

    @property
    def classes(self):
        return np.array([CLASS_OF[symbol] for symbol in self.symbols])

    @property
    def rmssd(self):
        """RMSSD over successive intervals under 2 s whose three beats are all sinus."""
        intervals = np.diff(self.times) * 1000
        usable = self.sinus[1:] & self.sinus[:-1] & (intervals < 2000 - 1e-6)
        return float(np.sqrt(np.mean(np.diff(intervals)[usable[1:] & usable[:-1]] ** 2)))

    @property
    def has_premature_sinus_beat(self):
        """Whether a beat labelled sinus is over 15 % early and a longer interval follows it."""
        intervals = np.where(self.sinus[1:] & self.sinus[:-1], np.diff(self.times), np.nan)
        before, own, after = intervals[:-2], intervals[1:-1], intervals[2:]
        return bool(((own < 0.85 * before) & (after > before)).any())

    @property
    def recording(self) -> cf.Recording:
        return cf.Recording(
            [
                cf.Signal(lead, self.fs, name=f"ECG{number}", unit="mV", kind="ecg")
                for number, lead in enumerate(self.leads, start=1)
            ]
        )

    def window(self, start, length=WINDOW_S):
        inside = (self.times >= start) & (self.times < start + length)
        return replace(
            self,
            start=start,
            leads=self.leads[:, round(start * self.fs) : round((start + length) * self.fs)],
            times=self.times[inside] - start,
            symbols=self.symbols[inside],
            rhythms=self.rhythms[inside],
        )


def read_record(data: Path, database: str, name: str) -> Annotated:
    """A record of mitdb or svdb, each beat with the rhythm that it lies in."""
    path = str(data / database / name)
    marks, signal = wfdb.rdann(path, "atr"), wfdb.rdrecord(path)
    symbols = np.array(marks.symbol)
    notes = np.array([note.strip("\0 ") for note in marks.aux_note])
    changes = np.where(np.char.startswith(notes, "("), np.arange(len(notes)), 0)
    rhythms = notes[np.maximum.accumulate(changes)]
    beats = np.isin(symbols, list(CLASS_OF))
    # A flutter wave is not a beat, but its rhythm must count against the window that holds it.
    for place in np.flatnonzero((rhythms == "(VFL") & ~beats):
        rhythms[np.flatnonzero(beats[:place])[-1:]] = "(VFL"
    leads, times = np.ascontiguousarray(signal.p_signal.T), marks.sample[beats] / signal.fs
    record = Annotated(name, 0, leads, signal.fs, times, symbols[beats], rhythms[beats])
    return refined(record) if database == "svdb" else record


def refined(record: Annotated) -> Annotated:
    """Move each sinus mark to where both leads best match the median QRS of its five minutes.

    Marks at 128 Hz are 7.8 ms apart, which alone would add 5.5 ms to RMSSD in quadrature.
    """
    band = butter(2, (5, 40), "bandpass", fs=record.fs, output="sos")
    fine = resample_poly(sosfiltfilt(band, record.leads), REFINED_FS, round(record.fs), axis=1)
    reach, most = round(QRS_REACH_S * REFINED_FS), round(MOST_REFINEMENT_S * REFINED_FS)
    offsets, times = np.arange(-reach - most, reach + most + 1), record.times.copy()
    for start in np.unique(times[record.sinus] // WINDOW_S):
        chosen = record.sinus & (record.times // WINDOW_S == start)
        marks = np.rint(times[chosen] * REFINED_FS).astype(int)
        around = fine[:, np.clip(marks[:, None] + offsets, 0, fine.shape[1] - 1)]
        median = np.median(around[:, :, most:-most], axis=1)
        # Each lead counts by the inverse of its noise.
        noise = np.median(np.var(around[:, :, most:-most] - median[:, None], axis=2), axis=1)
        shifted = np.lib.stride_tricks.sliding_window_view(around, 2 * reach + 1, axis=2)
        match = np.einsum("lbsk,lk->bs", shifted, median / (noise[:, None] + 1e-9))
        times[chosen] = (marks + match.argmax(axis=1) - most) / REFINED_FS
    return replace(record, times=times)


def records(data: Path, database: str, *, held_out: bool | None = None) -> Iterator[Annotated]:
    """The records of a database: all, the held-out ones or the others."""
    if database == "qtdb":
        yield from _excerpts(data)
        return
    for path in sorted((data / database).glob("*.atr")):
        if held_out in (None, path.stem in HELD_OUT):
            yield read_record(data, database, path.stem)


def _excerpts(data: Path) -> Iterator[Annotated]:
    """The records of qtdb that were cut from mitdb and resampled, with mitdb's labels."""
    for path in sorted((data / "qtdb").glob("sel[12]??.hea")):
        name, start = re.findall(r"record (\d+), beginning at (\d+)", path.read_text())[0]
        signal = wfdb.rdrecord(str(path.with_suffix("")))
        part = read_record(data, "mitdb", name).window(60 * int(start), signal.sig_len / signal.fs)
        yield replace(part, leads=np.ascontiguousarray(signal.p_signal.T), fs=signal.fs)


def sinus_windows(record: Annotated) -> Iterator[Annotated]:
    """The windows with 150 beats or more, 80 % of them sinus, and no other lasting rhythm."""
    for number in range(round(record.leads.shape[1] / record.fs / WINDOW_S)):
        window = record.window(number * WINDOW_S)
        if (
            len(window.times) >= 150
            and window.sinus.mean() >= 0.8
            and OTHER_RHYTHMS.isdisjoint(window.rhythms)
        ):
            yield window


def agrees(rmssd: float, window: Annotated) -> bool:
    return bool(abs(rmssd / window.rmssd - 1) <= 0.1)


def matched(times: np.ndarray, reference: np.ndarray) -> np.ndarray:
    """For each beat, the reference beat that it matches one to one, or -1."""
    nearest = np.searchsorted((reference[1:] + reference[:-1]) / 2, times)
    back = np.searchsorted((times[1:] + times[:-1]) / 2, reference[nearest])
    close = np.abs(times - reference[nearest]) <= MATCH_WITHIN_S
    return np.where(close & (back == np.arange(len(times))), nearest, -1)


def sinus_days(data: Path, *, held_out: bool) -> list[cf.RRSeries]:
    """Half of the 18 annotated days of the Normal Sinus Rhythm database."""
    paths = sorted((data / "nsrdb").glob("*.atr"))
    return [cf.read_rr(path) for path in paths[0 if held_out else 1 :: 2]]


def with_noise(data: Path, part: Annotated, kind: str, snr_db, *, held_out: bool) -> Annotated:
    """Add one half of a noise record. A lead's power is that of a sine as tall as its QRS."""
    marks, reach = np.rint(part.times * part.fs).astype(int), round(0.05 * part.fs)
    length = part.leads.shape[1]
    around = np.clip(marks[:, None] + np.arange(-reach, reach + 1), 0, length - 1)
    power = np.median(np.ptp(part.leads[:, around], axis=2), axis=1) ** 2 / 8
    recorded = np.array_split(_noise(data, kind, round(part.fs)), 2, axis=1)[held_out]
    noise = recorded[: len(power), (marks.sum() + np.arange(length)) % recorded.shape[1]]
    gain = np.sqrt(power / 10 ** (np.asarray(snr_db) / 10)) / noise.std(axis=1)
    return replace(part, leads=part.leads + gain[:, None] * noise)


@cache
def _noise(data: Path, kind: str, fs: int) -> np.ndarray:
    noise = wfdb.rdrecord(str(data / "nstdb" / kind))
    return resample_poly(noise.p_signal - noise.p_signal.mean(axis=0), fs, round(noise.fs)).T


def rmssd_of(rr: cf.RRSeries) -> float:
    return float(np.sqrt(np.mean(np.diff(rr.intervals)[rr.follows[1:]] ** 2)))
