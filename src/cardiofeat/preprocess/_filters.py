"""Zero-phase filters that leave missing samples missing."""

import math
from typing import Literal, TypeAlias

import numpy as np
from scipy import signal

from cardiofeat._numeric import bridged, with_samples
from cardiofeat.core import (
    ECG,
    ECGLike,
    FloatArray,
    InputError,
    SpeciesName,
    as_ecg,
    get_species,
    require_choice,
    require_positive,
)

from ._mains import bridged_with_hum, find_mains, hum_frequencies

Powerline: TypeAlias = Literal["auto", 50, 60]

BASELINE_HZ = 0.5
MUSCLE_HZ = 40.0
NOTCH_WIDTH_HZ = 2.0
ORDERS = {"highpass": 2, "lowpass": 4}
# A filter settles within this many periods of its cut-off.
SETTLING_PERIODS = 3.0


def highpass(ecg: ECGLike, fs: float | None = None, *, cutoff: float = BASELINE_HZ) -> ECG:
    """Remove baseline wander, without moving any wave in time.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or samples in mV and their rate in Hz. NaN stays NaN and does not spread.
    cutoff
        The frequency in Hz whose amplitude is halved, by a second-order Butterworth filter
        run forwards and backwards.

    Returns
    -------
    ECG
        The filtered signal.

    Examples
    --------
    >>> level = highpass(np.full(1000, 5.0), 250)
    >>> bool(abs(level.samples).max() < 1e-9)
    True
    """
    return _butterworth(as_ecg(ecg, fs), "highpass", cutoff)


def lowpass(ecg: ECGLike, fs: float | None = None, *, cutoff: float = MUSCLE_HZ) -> ECG:
    """Remove muscle noise, without moving any wave in time.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or samples in mV and their rate in Hz. NaN stays NaN and does not spread.
    cutoff
        The frequency in Hz whose amplitude is halved, by a fourth-order Butterworth filter
        run forwards and backwards.

    Returns
    -------
    ECG
        The filtered signal.

    Examples
    --------
    >>> buzz = np.sin(2 * np.pi * 40 * np.arange(2000) / 1000)
    >>> round(float(lowpass(buzz, 1000).samples[500:1500].max()), 2)
    0.5
    """
    return _butterworth(as_ecg(ecg, fs), "lowpass", cutoff)


def notch(ecg: ECGLike, fs: float | None = None, *, powerline: Powerline = "auto") -> ECG:
    """Remove mains hum and its second and third harmonics.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or samples in mV and their rate in Hz. NaN stays NaN and does not spread.
    powerline
        The mains frequency in Hz. ``"auto"`` looks for a line at 50 or 60 Hz in the spectrum,
        and leaves an ECG that has neither as it is.

    Returns
    -------
    ECG
        The filtered signal.

    Examples
    --------
    >>> hum = np.sin(2 * np.pi * 50 * np.arange(5000) / 500)
    >>> bool(abs(notch(hum, 500).samples[1000:4000]).max() < 1e-3)
    True
    """
    record = as_ecg(ecg, fs)
    require_choice(powerline, "powerline", ("auto", 50, 60))
    mains = find_mains(record) if powerline == "auto" else float(powerline)
    if mains is None:
        return record
    lines = hum_frequencies(mains, record.fs)
    if not lines:
        raise InputError(
            f"At {record.fs:g} Hz, {mains:g} Hz hum cannot be told from the ECG itself. "
            'Use powerline="auto", or record at 100 Hz or more.'
        )
    sections = np.vstack([_notch_section(hz, record.fs) for hz in lines])
    # The time before and after the recording is bridged like any other gap.
    reach = math.ceil(SETTLING_PERIODS * record.fs / NOTCH_WIDTH_HZ)
    padded = np.pad(record.samples, reach, constant_values=np.nan)
    samples, missing = bridged_with_hum(padded, record.fs, lines, reach)
    filtered = signal.sosfiltfilt(sections, samples, padtype=None)
    return with_samples(record, filtered[reach:-reach], missing[reach:-reach], record.fs)


def clean(
    ecg: ECGLike,
    fs: float | None = None,
    *,
    powerline: Powerline | None = "auto",
    species: SpeciesName = "human",
) -> ECG:
    """Remove mains hum, baseline wander and muscle noise, for display or measurement.

    `find_beats` and `extract_rr` do their own filtering, so give them the raw signal.

    Parameters
    ----------
    ecg, fs
        An `ECG`, or samples in mV and their rate in Hz. NaN stays NaN and does not spread.
    powerline
        As in `notch`, or None for no notch.
    species
        The band kept is 0.5 to 40 Hz for a human. Its upper edge rises as the species' QRS
        complex narrows, to 327 Hz for a mouse, and is dropped beyond half the sampling rate.

    Returns
    -------
    ECG
        The filtered signal.

    Examples
    --------
    >>> clean([0.1, 0.2, np.nan, 0.2, 0.1] * 200, 250)
    ECG(4 s at 250 Hz)
    """
    record = as_ecg(ecg, fs)
    upper_hz = MUSCLE_HZ * get_species("human").qrs_ms / get_species(species).qrs_ms
    if powerline is not None:
        record = notch(record, powerline=powerline)
    record = highpass(record)
    return lowpass(record, cutoff=upper_hz) if upper_hz < record.fs / 2 else record


def _notch_section(hz: float, fs: float) -> FloatArray:
    # At half the sampling rate a notch would ring for ever. Its one side is a low-pass.
    if fs / 2 - hz < NOTCH_WIDTH_HZ / 10:
        return np.asarray(signal.butter(1, (fs - NOTCH_WIDTH_HZ) / 2, fs=fs, output="sos"))
    return np.hstack(signal.iirnotch(hz, hz / NOTCH_WIDTH_HZ, fs=fs))


def _butterworth(record: ECG, kind: Literal["highpass", "lowpass"], cutoff: float) -> ECG:
    hz, limit = require_positive(cutoff, "cutoff"), record.fs / 2
    if hz >= limit:
        raise InputError(f"cutoff must be under half the sampling rate, {limit:g} Hz, not {hz:g}.")
    sections = signal.butter(ORDERS[kind], hz, kind, fs=record.fs, output="sos")
    # A point reflection about an end that lies on an R wave would look like a step of the baseline.
    padding: Literal["even", "odd"] = "even" if kind == "highpass" else "odd"
    samples, missing = bridged(record.samples)
    reach = min(round(SETTLING_PERIODS * record.fs / hz), len(samples) - 1)
    filtered = signal.sosfiltfilt(sections, samples, padtype=padding, padlen=reach)
    return with_samples(record, filtered, missing, record.fs)
