"""The radar command."""

from pathlib import Path
from typing import Annotated

import numpy as np
from typer import Option

import cardiofeat as cf
from cardiofeat.core import MS_PER_MINUTE, InputError, duration_text

from . import _options as opt
from ._output import Destination, Table

_NOTICE = "The accuracy of radar beats has been measured on simulated people only."


def radar(
    path: opt.Recording,
    model: Annotated[
        Path | None, Option(metavar="FILE", help="A saved detector; the default needs no training.")
    ] = None,
    fs: opt.Rate = None,
    form: opt.Format = None,
    output: opt.Output = None,
) -> None:
    """List the heartbeats in a radar's I and Q channels, from a MAT or CSV file.

    Each has its time in seconds and the interval in ms that ends on it. During a body movement
    there is no interval. Saved as CSV, the list can go to the hrv command.
    """
    out = Destination(form, output, [path] if model is None else [path, model])
    detector = cf.radar.HeartbeatDetector() if model is None else cf.load_model(model)
    if not isinstance(detector, cf.radar.HeartbeatDetector):
        raise InputError(f"{model} holds a {type(detector).__name__}, not a radar detector.")
    iq = cf.radar.read_iq(path, fs=fs)
    times = detector.find_beats(iq.i, iq.q, iq.fs)
    rr = detector.extract_rr(iq.i, iq.q, iq.fs)
    intervals = np.full(len(times), np.nan)
    intervals[np.searchsorted((times[1:] + times[:-1]) / 2, rr.times)] = rr.intervals

    duration, bpm = len(iq.i) / iq.fs, MS_PER_MINUTE / float(rr.intervals.mean())
    heading = [
        f"{path.name}: {duration_text(duration)} of radar at {iq.fs:g} Hz",
        f"{len(times):,} beats, {bpm:.1f} a minute",
        _NOTICE,
    ]
    facts = {"notice": _NOTICE, "file": path.name, "fs": iq.fs, "duration": duration, "bpm": bpm}
    table = Table(["time", "rr_ms"], np.column_stack((times, intervals)).tolist())
    out.write(heading, table, facts, "beats")
