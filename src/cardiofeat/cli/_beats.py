"""The beats command."""

from pathlib import Path
from typing import Any

import numpy as np

import cardiofeat as cf
from cardiofeat.core import Beats, InputError, Signal, SpeciesName, ecg_of, get_species

from . import _options as opt
from ._output import Destination, Table
from ._signal import describe

_WFDB_ANNOTATORS = (".atr", ".qrs", ".ann", ".ecg", ".tst", ".test")


def beats(
    path: opt.Recording,
    fs: opt.Rate = None,
    lead: opt.Lead = None,
    unit: opt.Unit = None,
    species: opt.Species = "human",
    form: opt.Format = None,
    output: opt.Output = None,
) -> None:
    """List the heartbeats of an ECG, found on all its leads.

    Each has its sample, its time in seconds, the interval in ms that ends on it with the verdict
    on that interval, and its AAMI class. After an unreadable stretch there is no interval. An
    output that ends in .atr, .qrs, .ann, .ecg, .tst or .test is a WFDB annotation file.
    """
    out = Destination(form, output, [path])
    found, leads = _beats_of(path, {"fs": fs, "lead": lead, "unit": unit}, species)
    if form is None and out.path is not None and out.path.suffix.lower() in _WFDB_ANNOTATORS:
        found.save(out.path, fs=leads[0].fs)
        return
    columns = {
        "sample": np.rint(found.times * leads[0].fs).astype(np.int64).tolist(),
        "time": found.times.tolist(),
        "rr_ms": found.intervals.tolist(),
        "label": [label or None for label in found.interval_labels.tolist()],
        "class": found.labels.tolist(),
        "confidence": found.confidence.tolist(),
    }
    heading, facts = describe(path, leads)
    table = Table(list(columns), list(zip(*columns.values(), strict=True)))
    out.write([heading, f"{len(found):,} beats"], table, facts, "beats")


def _beats_of(
    path: Path, reading: dict[str, Any], species: SpeciesName
) -> tuple[Beats, list[Signal]]:
    from cardiofeat._analysis import (
        analyze_corrected,
        find_beats as found_in,
        is_saved_analysis,
        open_source,
        saved_analyses,
    )

    if is_saved_analysis(path) or saved_analyses([path]):
        result = analyze_corrected(path, **reading, species=species, include="mean_nn")
        if result.leads:
            return result.beats, [result.recording.signals[name] for name in result.leads]
    recording, leads = open_source(path, **reading)
    if not leads:
        raise InputError(f"{path}: It holds RR intervals, and no ECG. Use the hrv command.")
    try:
        return found_in(recording, leads, get_species(species).name, np.empty((0, 2))).beats, leads
    except InputError:
        # Beats in a noisy signal are still worth listing; with none, the error says why.
        peaks = cf.find_beats(ecg_of(leads[0]), species=species)
        if len(peaks) == 0:
            raise
        return Beats(peaks / leads[0].fs, intervals=np.full(len(peaks), np.nan)), leads
