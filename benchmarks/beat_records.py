"""The annotated recordings of the beat detector, and which of them it may learn from."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import wfdb
from scipy.stats import trim_mean

# De Chazal's split by person, with 202 beside 201 (one man) and the paced records shared out.
MITDB_TRAINING = [
    *("101", "102", "106", "107", "108", "109", "112", "114", "115", "116", "118", "119", "122"),
    *("124", "201", "202", "203", "205", "207", "208", "209", "215", "220", "223", "230"),
]
MITDB_HELD_OUT = [
    *("100", "103", "104", "105", "111", "113", "117", "121", "123", "200", "210", "212"),
    *("213", "214", "217", "219", "221", "222", "228", "231", "232", "233", "234"),
]
AFPDB_TRAINING = [f"{group}{number:02}" for group in "np" for number in range(1, 25)]
# p37 and p38 are the person of p01 and p02.
AFPDB_HELD_OUT = [
    name
    for name in (f"{group}{number}" for group in "np" for number in range(25, 51))
    if name not in ("p37", "p38")
]
# Every other one of the 52 records of the Supraventricular database that we have.
SVDB_TRAINING = [
    *("800", "804", "806", "810", "822", "825", "827", "841", "843", "846", "849", "852", "855"),
    *("858", "860", "863", "865", "868", "870", "876", "878", "881", "884", "887", "889", "893"),
]
# Training sees only the first half of each noise record.
NOISE_TRAINING_SAMPLES = 325_000

BEAT_SYMBOLS = list("NLRBAaJSVrFejnE/fQ?")
SUPRAVENTRICULAR_SYMBOLS = list("NLRBAaJSejn")
# nst takes 300 measurements of an amplitude, and drops the largest and the smallest 5 %.
QRS_REACH_S, MEASUREMENTS, TRIMMED = 0.05, 300, 0.05


class Record(NamedTuple):
    """Leads as rows, reference beats, and (start, end) samples of flutter or fibrillation."""

    name: str
    leads: np.ndarray
    fs: float
    beats: np.ndarray
    flutter: np.ndarray
    symbols: np.ndarray | None = None

    @property
    def normal_beats(self):
        """The beats that nst measures. A record that has none is measured on all of its beats."""
        normal = self.beats[np.isin(self.symbols, SUPRAVENTRICULAR_SYMBOLS)]
        return normal if len(normal) else self.beats

    def outside_flutter(self, peaks):
        """The peaks that count in a score."""
        return peaks[np.searchsorted(self.flutter.ravel(), peaks) % 2 == 0]


def load(folder: Path, name: str, annotator: str = "atr") -> Record:
    """Read a record with its beat annotations."""
    signal = wfdb.rdrecord(str(folder / name))
    marks = wfdb.rdann(str(folder / name), annotator)
    symbols = np.array(marks.symbol)
    ends = np.append(marks.sample[symbols == "]"], signal.sig_len)
    flutter = [(start, ends[ends >= start][0]) for start in marks.sample[symbols == "["]]
    is_beat = np.isin(symbols, BEAT_SYMBOLS)
    leads = np.ascontiguousarray(signal.p_signal.T)
    spans = np.reshape(flutter, (-1, 2))
    return Record(name, leads, signal.fs, marks.sample[is_beat], spans, symbols[is_beat])


def load_noise(data: Path, kind: str) -> np.ndarray:
    """Both channels of recorded noise at 360 Hz: "em" (electrode motion), "ma" or "bw"."""
    return np.ascontiguousarray(wfdb.rdrecord(str(data / "nstdb" / kind)).p_signal.T)


def qrs_power(samples: np.ndarray, beats: np.ndarray, fs: float) -> float:
    """The signal power of WFDB's nst: (QRS peak-to-peak)² / 8, over the first 300 of the beats."""
    reach = round(QRS_REACH_S * fs)
    around = beats[:MEASUREMENTS, None] + np.arange(-reach, reach + 1)
    heights = np.ptp(samples[np.clip(around, 0, len(samples) - 1)], axis=1)
    return float(trim_mean(heights[np.isfinite(heights)], TRIMMED) ** 2 / 8)


def noise_power(noise: np.ndarray, fs: float) -> float:
    """The noise power of nst: the squared RMS of the first 300 seconds, each about its own mean."""
    second = round(fs)
    seconds = noise[: min(MEASUREMENTS, len(noise) // second) * second].reshape(-1, second)
    return float(trim_mean(seconds.std(axis=1), TRIMMED) ** 2)


def with_noise(samples, beats, fs, noise, snr_db):
    """Add noise at a signal-to-noise ratio as nst defines it. Pass the normal beats."""
    gain = np.sqrt(qrs_power(samples, beats, fs) / noise_power(noise, fs) / 10 ** (snr_db / 10))
    return samples + gain * (noise - noise.mean())[: len(samples)]
