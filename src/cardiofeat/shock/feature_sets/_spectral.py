"""Features of a segment's spectrum. Each takes 8 s at 250 Hz that are not flat."""

from functools import cache

import numpy as np

from cardiofeat.core import FloatArray

from .._segments import FS, SEGMENT_SAMPLES

N_FFT = 4096
FREQUENCIES_HZ = np.arange(N_FFT // 2) * FS / N_FFT
TWO_SECONDS = 2 * int(FS)
_HAMMING = np.hamming(SEGMENT_SAMPLES)
_HANN = np.hanning(SEGMENT_SAMPLES + 2)[1:-1]

# The wavelet feature compares this many complexes, each this many samples either side of its peak.
_COMPLEXES = 6
_HALF_COMPLEX = 75


def spectral_features(x: FloatArray) -> dict[str, float]:
    """The nine spectral features."""
    power = power_spectrum(x)
    return {
        "vf_leak": leakage(x),
        **spectral_shape(x),
        "cf": float(FREQUENCIES_HZ @ power / power.sum()),
        "psa": float(FREQUENCIES_HZ @ power / len(power)),
        "cp": float(power @ power / power.sum() / len(power)),
        "bwt": baseline_width(x),
        "bw": bandwidth(x),
        "li": complex_dissimilarity(x),
    }


def power_spectrum(x: FloatArray) -> FloatArray:
    """Squared FFT under a Hann window, at `FREQUENCIES_HZ`."""
    return np.abs(np.fft.rfft(x * _HANN, N_FFT)[:-1]) ** 2


def leakage(x: FloatArray) -> float:
    """What is left when the signal is added to itself half a mean period later."""
    half_period = np.floor(np.pi * np.abs(x[1:]).sum() / np.abs(np.diff(x)).sum() + 0.5)
    if not 0 < half_period < len(x):
        return np.nan
    late, early = x[int(half_period) :], x[: -int(half_period)]
    return float(np.abs(late + early).sum() / (np.abs(late) + np.abs(early)).sum())


def spectral_shape(x: FloatArray) -> dict[str, float]:
    """The mean frequency over the peak frequency (M), and the share near the peak (A2)."""
    spectrum = np.fft.rfft(x * _HAMMING, 2 * N_FFT)
    f = np.fft.rfftfreq(2 * N_FFT, 1 / FS)
    size = np.abs(spectrum.real) + np.abs(spectrum.imag)
    top = np.argmax(size * ((f >= 0.5) & (f <= 9)))
    peak_hz = f[top]
    size[(size < 0.05 * size[top]) | (f > min(20 * peak_hz, 100))] = 0
    near_peak = (f >= 0.7 * peak_hz) & (f <= 1.4 * peak_hz)
    return {
        "m": float(size @ f / (peak_hz * size.sum())),
        "a2": float(size[near_peak].sum() / size[f >= 0.5].sum()),
    }


def baseline_width(x: FloatArray) -> float:
    """Width of the middle 47 % of the 6.5-30 Hz band over its peak, in the widest 2 s block."""
    from scipy.signal import sosfilt

    warmed_up = np.concatenate((np.full(TWO_SECONDS, x[0]), x))
    blocks = sosfilt(_qrs_band(), warmed_up)[TWO_SECONDS:].reshape(-1, TWO_SECONDS)
    low, high = np.percentile(blocks, [26.5, 73.5], axis=1, method="hazen")
    return float(np.max((high - low) / np.abs(blocks).max(axis=1)))


@cache
def _qrs_band() -> FloatArray:
    from scipy.signal import butter

    return np.asarray(butter(5, [6.5, 30], "bandpass", fs=FS, output="sos"))


def bandwidth(x: FloatArray) -> float:
    """Width in Hz of the band that holds the middle 60 % of the power."""
    kept = (FREQUENCIES_HZ >= 0.75) & (FREQUENCIES_HZ <= 40)
    share = np.cumsum(np.abs(np.fft.rfft(x * _HAMMING, N_FFT)[:-1][kept]) ** 2)
    share /= share[-1]
    last_under = max(int(np.count_nonzero(share < 0.2)) - 1, 0)
    return float((np.argmax(share > 0.8) - last_under) * FS / N_FFT)


def complex_dissimilarity(x: FloatArray) -> float:
    """How unlike their own average the six largest complexes are, at one wavelet scale."""
    from scipy.signal import find_peaks

    detail = np.correlate(x, _wavelet_at_scale_8(), "same")
    energy = detail[_HALF_COMPLEX:-_HALF_COMPLEX] ** 2
    peaks, _ = find_peaks(energy, distance=38)
    if not len(peaks):
        return np.nan
    largest = peaks[np.argsort(energy[peaks])[-_COMPLEXES:]]
    complexes = detail[largest[:, None] + np.arange(1, 2 * _HALF_COMPLEX + 1)]
    template = complexes.mean(axis=0)
    correlation = np.array([np.correlate(template, one, "full") for one in (template, *complexes)])
    correlation /= correlation.max(axis=1, keepdims=True)
    return float(np.median(np.abs(correlation[1:] - correlation[0]).sum(axis=1)))


@cache
def _wavelet_at_scale_8() -> FloatArray:
    import pywt

    db5 = pywt.Wavelet("db5")
    taps = np.array(db5.rec_lo)
    for step, stage in ((2, db5.rec_lo), (4, db5.rec_hi)):
        spread = np.zeros(step * (len(stage) - 1) + 1)
        spread[::step] = stage
        taps = np.convolve(taps, spread)
    return taps
