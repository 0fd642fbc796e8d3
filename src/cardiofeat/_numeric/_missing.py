"""Carry missing samples past a filter that would spread them."""

import numpy as np

from cardiofeat.core import ECG, BoolArray, FloatArray, wrap_ecg


def bridged(samples: FloatArray) -> tuple[FloatArray, BoolArray]:
    """Return the samples with a straight line across each run of NaN, and where those were."""
    missing = np.isnan(samples)
    if not missing.any():
        return samples, missing
    if missing.all():
        return np.zeros(len(samples)), missing
    changes = np.flatnonzero(missing[1:] != missing[:-1])
    edges = np.unique(changes + missing[changes])
    filled = samples.copy()
    filled[missing] = np.interp(np.flatnonzero(missing), edges, samples[edges])
    return filled, missing


def with_samples(record: ECG, samples: FloatArray, missing: BoolArray, fs: float) -> ECG:
    """Return the record with new samples, which are taken over, and NaN where they are missing."""
    samples[missing] = np.nan
    return wrap_ecg(samples, fs, lead=record.lead, start=record.start)
