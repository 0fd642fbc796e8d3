"""A paragraph that says how the numbers were made."""

import math

import numpy as np

from cardiofeat import __version__
from cardiofeat._analysis import Analysis, edits_text, labels_were_given, signal_text
from cardiofeat.core import InputError, duration_text
from cardiofeat.hrv import Tachogram, welch_segment

_RULES = {
    "adaptive": "cardiofeat's adaptive rule",
    "langley": "the rule of Langley et al. (2001)",
    "malik": "Malik's rule",
    "kamath": "Kamath's rule",
    "karlsson": "Karlsson's rule",
    "lipponen": "the method of Lipponen and Tarvainen (2019)",
}


def methods(analysis: Analysis) -> str:
    """Describe an analysis for the methods section of a paper, with the version and settings.

    Parameters
    ----------
    analysis : Analysis
        The result of `analyze`, edited or not.

    Returns
    -------
    str
        One paragraph that states what was done, and how much of it by hand.

    Examples
    --------
    >>> from cardiofeat import analyze, simulate
    >>> print(methods(analyze(simulate.rr(300).rr)))
    Heart-rate variability was computed with cardiofeat ... from 5.0 min of RR intervals. ...
    """
    if not isinstance(analysis, Analysis):
        raise InputError(f"This takes the result of analyze, not {type(analysis).__name__}.")
    return " ".join([*_source(analysis), *_cleaning(analysis), *_features(analysis)])


def _source(analysis: Analysis) -> list[str]:
    kind = signal_text(analysis)
    species = "" if analysis.species == "human" else f", with its {analysis.species} settings"
    sentences = [
        f"Heart-rate variability was computed with cardiofeat {__version__} "
        f"from {duration_text(analysis.duration)} of {kind}{species}."
    ]
    if analysis.leads:
        where = " on all these leads" if len(analysis.leads) > 1 else ""
        sentences.append(
            f"Beats were detected automatically{where} and timed by template matching."
        )
    if analysis.unreadable_duration:
        lost = duration_text(analysis.unreadable_duration)
        sentences.append(f"Unreadable or missing stretches ({lost}) were treated as gaps.")
    if analysis.excluded_duration:
        lost = duration_text(analysis.excluded_duration)
        sentences.append(f"Stretches marked as unusable ({lost}) were left out.")
    return sentences


def _cleaning(analysis: Analysis) -> list[str]:
    total, kept = len(analysis.rr), len(analysis.nn)
    if analysis.ectopic is None:
        sentences = ["No rule was used to remove ectopic beats."]
    else:
        rule = _RULES[analysis.ectopic]
        if analysis.ectopic == "adaptive" and labels_were_given(analysis):
            rule = "the labels that the beats already had"
        sentences = [f"Ectopic beats and artefacts were identified by {rule}."]
    if analysis.edits:
        sentences.append(f"These corrections were then made by hand: {edits_text(analysis)}.")
    elif by_hand := np.count_nonzero(analysis.beats.edited):
        sentences.append(f"Of the beats, {by_hand:,} had been added or labelled by hand.")
    if kept == total:
        sentences.append(f"All {total:,} intervals were used.")
    else:
        sentences.append(
            f"In all, {total - kept:,} of {total:,} intervals ({analysis.removed_fraction:.1%}) "
            "were removed and not replaced, and no successive difference was taken across a gap."
        )
    if analysis.normalize_bpm is not None:
        sentences.append(
            f"The intervals were rescaled to a mean heart rate of {analysis.normalize_bpm:g} "
            "beats a minute (Hallstrom et al. 2004)."
        )
    return sentences


def _features(analysis: Analysis) -> list[str]:
    settings = analysis.settings
    names = [name for name, value in analysis.features.items() if not math.isnan(value)]
    sentences = []
    if settings.smoothing is not None:
        sentences.append(
            f"The trend was removed by smoothness priors with λ = {settings.smoothing:g} "
            "(Tarvainen et al. 2002)."
        )
    if estimators := _estimators(analysis, {name.partition("_")[0] for name in names}):
        slowest = ["ulf"] if any(name.endswith("_ulf") for name in names) else []
        edges = Tachogram(analysis.nn, settings).bands
        bands = [f"{band.upper()} {_range(edges[band])}" for band in (*slowest, "vlf", "lf", "hf")]
        sentences.append(f"Band powers ({', '.join(bands)} Hz) were estimated by {estimators}.")
    if "sample_entropy" in names:
        sentences.append(
            f"Entropies used m = {settings.entropy_dimension} and "
            f"r = {settings.entropy_tolerance:g} SD."
        )
    if "dfa_alpha1" in names:
        sentences.append(
            f"Detrended fluctuation analysis used boxes of {_range(settings.dfa_short)} beats "
            f"for α1 and {_range(settings.dfa_long)} for α2."
        )
    if settings.convention == "kubios":
        sentences.append("Where definitions differ between programs, those of Kubios were used.")
    return sentences


def _estimators(analysis: Analysis, used: set[str]) -> str:
    settings = analysis.settings
    on_even_series = {
        "welch": f"Welch's method ({_welch_segments(analysis)})" if "welch" in used else "",
        "fft": "the periodogram",
        "ar": f"Burg's autoregressive model of order {settings.ar_order}",
        "wavelet": "wavelet packets",
    }
    parts = []
    if even := [text for family, text in on_even_series.items() if family in used]:
        listed = " and ".join(filter(None, (", ".join(even[:-1]), even[-1])))
        parts.append(f"{listed} after cubic-spline resampling at {settings.resample_rate:g} Hz")
    if "lomb" in used:
        parts.append("the Lomb-Scargle periodogram of the beats themselves")
    return ", and by ".join(parts)


def _welch_segments(analysis: Analysis) -> str:
    nn = Tachogram(analysis.nn, analysis.settings)
    length, count, fs = welch_segment(nn), len(nn.spectral.samples), nn.spectral.fs
    if count <= length:
        return f"one Hann segment of {count / fs:,.0f} s"
    overlap = analysis.settings.welch_overlap
    return f"Hann segments of {length / fs:,.0f} s that overlap by at least {overlap:.0%}"


def _range(limits: tuple[float, float]) -> str:
    return f"{limits[0]:g}–{limits[1]:g}"
