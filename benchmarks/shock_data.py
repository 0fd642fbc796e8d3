"""The fixed windows on which shock advice is scored, and recorded noise to add to them."""

from dataclasses import dataclass, fields
from pathlib import Path

import numpy as np
import pandas as pd
import wfdb
from scipy.signal import resample_poly

import cardiofeat as cf
from cardiofeat.shock.advisors._quality import to_microvolts
from cardiofeat.shock.advisors._waveform import aligned_windows

FOLDS = 5
STUDY_FS = 360
FS = 250
WINDOW = 8 * FS


@dataclass(frozen=True)
class Windows:
    """Windows of raw mV. Every field has a row for each; index to take some."""

    samples: np.ndarray
    shock: np.ndarray
    scored: np.ndarray
    rhythm: np.ndarray
    record: np.ndarray
    fold: np.ndarray

    def __len__(self) -> int:
        return len(self.samples)

    def __getitem__(self, rows) -> "Windows":
        return Windows(*(getattr(self, field.name)[rows] for field in fields(self)))


def load_windows(folder: Path, *, excluded: bool = False, channel: int = 0) -> Windows:
    """The 8 s windows of `shock_windows.csv`, at 250 Hz; those without a label only if `excluded`.

    Records that lack the channel are left out.
    """
    table = pd.read_csv(folder / "shock_windows.csv", dtype={"record": str})
    if not excluded:
        table = table[table["shock"].notna()].reset_index(drop=True)
    samples = np.empty((len(table), WINDOW))
    present = np.zeros(len(table), dtype=bool)
    for (database, record), rows in table.groupby(["database", "record"]):
        signals = wfdb.rdrecord(str(folder / database / record)).p_signal
        if channel < signals.shape[1]:
            indices = rows["start"].to_numpy()[:, None] + np.arange(WINDOW)
            samples[rows.index], present[rows.index] = signals[indices, channel], True
    return Windows(
        samples=samples,
        shock=(table["shock"] == 1).to_numpy(),
        scored=table["shock"].notna().to_numpy(),
        rhythm=table["rhythm"].to_numpy(dtype=str),
        record=table["record"].to_numpy(dtype=str),
        fold=table["fold"].to_numpy(),
    )[present]


def load_noise(folder: Path, kind: str) -> np.ndarray:
    """Both channels of a noise record ("bw", "em" or "ma") at 250 Hz, as rows."""
    record = wfdb.rdrecord(str(folder / "nstdb" / kind))
    return resample_poly(record.p_signal.T, FS, round(record.fs), axis=1, padtype="edge")


def with_noise(
    samples: np.ndarray, noise: np.ndarray, snr_db: float, seed: int = 0, *, by_peaks: bool = False
) -> np.ndarray:
    """Add a random stretch of noise to each row, at a ratio of the two variances in that row.

    With `by_peaks`, the signal counts as a sine wave with the median peak-to-peak size of the row's
    quarters, as in noise stress tests of beat detectors. That puts more noise on a spiky rhythm.
    """
    rng = np.random.default_rng(seed)
    length = samples.shape[1]
    channels = rng.integers(len(noise), size=(len(samples), 1))
    starts = rng.integers(noise.shape[1] - length, size=(len(samples), 1))
    stretches = noise[channels, starts + np.arange(length)]
    stretches -= stretches.mean(axis=1, keepdims=True)
    size = np.nanstd(samples, axis=1)
    if by_peaks:
        size = np.median(np.ptp(samples.reshape(len(samples), 4, -1), axis=2), axis=1) / np.sqrt(8)
    gain = size / stretches.std(axis=1) / 10 ** (snr_db / 20)
    return samples + gain[:, None] * stretches


def random_drift(duration: int, fs: int, exponent: float) -> np.ndarray:
    """Gaussian noise whose power falls as 1 / f**exponent, and that moves by 0.3 mV in 0.1 s."""
    white = np.fft.rfft(np.random.default_rng(0).normal(size=duration * fs))
    hz = np.maximum(np.fft.rfftfreq(duration * fs, 1 / fs), 0.05)
    drift = np.fft.irfft(white * hz ** (-exponent / 2))
    return 0.3 * drift / np.diff(drift[:: fs // 10]).std()


def load_study_windows(folder: Path, *, n_sinus: int = 506, seed: int = 0) -> Windows:
    """The forest study's data: peak-aligned 2 s windows of MIT-BIH lead II, at 360 Hz.

    There is one for each second of ventricular tachycardia, and a random draw of sinus rhythm.
    The folds keep each subject whole.
    """
    rng = np.random.default_rng(seed)
    found = {"VT": [], "N": []}
    for record in cf.datasets.load("mitdb", folder):
        if record.ecg.lead != "MLII":
            continue
        for start, end, name in record.rhythms:
            # A sinus window must lie wholly in its rhythm; most runs of VT are too short for that.
            seconds = np.arange(start, end) if name == "VT" else np.arange(start + 1, end - 3)
            for first in np.rint((seconds - 0.75) * STUDY_FS).astype(int):
                stretch = record.ecg.samples[max(first, 0) : first + 3 * STUDY_FS - 1]
                if name in found and len(stretch) == 3 * STUDY_FS - 1:
                    found[name].append((stretch, record.subject))
    sinus = [found["N"][row] for row in rng.choice(len(found["N"]), n_sinus, replace=False)]
    stretches, subjects = map(np.array, zip(*found["VT"], *sinus, strict=True))
    shock = np.arange(len(stretches)) < len(found["VT"])
    return Windows(
        samples=aligned_windows(to_microvolts(stretches), STUDY_FS)[:, 0] / 1000,
        shock=shock,
        scored=np.ones(len(shock), dtype=bool),
        rhythm=np.where(shock, "vt", "sinus"),
        record=subjects,
        fold=random_folds(shock, subjects, seed),
    )


def random_folds(shock: np.ndarray, groups: np.ndarray, seed: int) -> np.ndarray:
    """Deal groups at random into five folds: those with a shockable window first, then the rest."""
    names, group_of = np.unique(groups, return_inverse=True)
    has_shock = np.bincount(group_of, weights=shock) > 0
    order = np.lexsort((np.random.default_rng(seed).random(len(names)), ~has_shock))
    return (np.argsort(order) % FOLDS)[group_of]


def ordinary_segments(record: cf.datasets.Record) -> list[np.ndarray]:
    """For each lead of a record, its 8 s segments that touch no VT or flutter, at its own rate."""
    starts = np.arange(record.ecg.duration // 8) * 8
    ordinary = np.ones(len(starts), dtype=bool)
    for start, end, name in record.rhythms:
        if name in ("VT", "VFL", "VF"):
            ordinary &= (starts >= end) | (starts + 8 <= start)
    length = round(8 * record.ecg.fs)
    return [
        lead.samples[: len(starts) * length].reshape(-1, length)[ordinary] for lead in record.leads
    ]
