"""An analysis in a few lines: its verdict, its facts and its main numbers."""

import math
import textwrap
from html import escape
from itertools import islice
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from cardiofeat.core import (
    AAMI,
    EXCLUDED,
    MS_PER_S,
    clock_text,
    duration_text,
    number_text,
    spans_of,
)
from cardiofeat.hrv import Tachogram

from ._edits import ADDED, INCLUDED, REMOVED

if TYPE_CHECKING:
    from ._result import Analysis

# The numbers that people report.
HEADLINE_UNITS = {
    "mean_hr": "/min",
    "mean_nn": "ms",
    "sdnn": "ms",
    "rmssd": "ms",
    "pnn50": "%",
    "welch_lf": "ms²",
    "welch_hf": "ms²",
    "welch_lf_hf": "",
    "sd1": "ms",
    "sd2": "ms",
    "sample_entropy": "",
    "dfa_alpha1": "",
}
_WIDTH = 88
_MOST_LEADS_NAMED = 4
# Past 5 % of beats removed, studies commonly set a recording aside.
GOOD_REMOVED = 0.05
GOOD_COVERAGE = 0.9
POOR_COVERAGE = 0.6


class Verdict(NamedTuple):
    """How far the numbers can be relied on: a grade, the same in words, and the reasons."""

    grade: Literal["good", "fair", "poor"]
    headline: str
    reasons: list[str]
    coverage: float


def coverage(analysis: "Analysis") -> float:
    """Return the share of the time that lies in NN intervals. Excluded time does not count."""
    normal_s = float(analysis.rr.intervals[analysis.labels == "normal"].sum()) / MS_PER_S
    return min(normal_s / (analysis.duration - analysis.excluded_duration), 1.0)


def verdict(analysis: "Analysis") -> Verdict:
    """Grade an analysis by its warnings, its length, and how much of it was measured."""
    covered, reasons = coverage(analysis), list(analysis.warnings)
    codes = {notice.code for notice in analysis.notices}
    # In a short strip, the time before the first beat and after the last is a large share.
    has_gaps = analysis.removed_fraction > 0 or analysis.unreadable_duration > 0
    if "much_removed" not in codes and analysis.removed_fraction > GOOD_REMOVED:
        reasons.append(f"Over {GOOD_REMOVED:.0%} of the intervals were removed as not normal.")
    elif (
        codes.isdisjoint(("much_removed", "much_unreadable"))
        and covered < GOOD_COVERAGE
        and has_gaps
    ):
        reasons.append(f"NN intervals cover only {covered:.0%} of the time.")
    if analysis.ectopic is None:
        reasons.append("The intervals were not cleaned, and one ectopic beat can multiply RMSSD.")
    if Tachogram(analysis.nn, analysis.settings).length < analysis.settings._band_durations["lf"]:
        reasons.append("The recording is too short for many of the features.")

    if covered < POOR_COVERAGE:
        return Verdict("poor", "Poor: much of the recording could not be used", reasons, covered)
    if analysis.warnings:
        return Verdict("fair", "Doubtful: read the warnings first", reasons, covered)
    if reasons:
        return Verdict("fair", "Fair: use the numbers with care", reasons, covered)
    return Verdict("good", "Good: no problem was found", reasons, covered)


def as_text(analysis: "Analysis") -> str:
    """Return a title, then a line for each fact."""
    return "\n".join([title(analysis), *aligned(_rows(analysis))])


def aligned(rows: list[tuple[str, str]]) -> list[str]:
    """Return (name, text) pairs as indented lines, with long texts wrapped."""
    margin = max(len(name) for name, _ in rows) + 4
    paragraphs = [
        textwrap.fill(
            text, _WIDTH, initial_indent=f"  {name}".ljust(margin), subsequent_indent=" " * margin
        )
        for name, text in rows
    ]
    return [line for paragraph in paragraphs for line in paragraph.split("\n")]


def as_html(analysis: "Analysis") -> str:
    """Return the same facts as a table."""
    left = 'style="text-align: left"'
    rows = "".join(
        f'<tr><th scope="row" {left}>{escape(name)}</th><td {left}>{escape(text)}</td></tr>'
        for name, text in _rows(analysis)
    )
    return f"<table><caption {left}>{escape(title(analysis))}</caption>{rows}</table>"


def title(analysis: "Analysis") -> str:
    """Say in a line what was analysed."""
    # repr turns any control character in a file's name into plain text.
    name = "" if analysis.name is None else f"{analysis.name!r}, "
    return f"Analysis of {name}{duration_text(analysis.duration)} of {signal_text(analysis)}"


def signal_text(analysis: "Analysis") -> str:
    """Name the kind of signal, with its rate and its leads."""
    if not analysis.leads:
        return "RR intervals"
    names = analysis.leads
    rates = sorted({analysis.recording.signals[name].fs for name in names})
    if len(names) > _MOST_LEADS_NAMED:
        leads = f" ({len(names)} leads)"
    else:
        leads = f" (lead{'s' * (len(names) > 1)} {', '.join(names)})" if any(names) else ""
    return f"ECG{leads} at {' and '.join(f'{fs:g}' for fs in rates)} Hz"


def labels_were_given(analysis: "Analysis") -> bool:
    """Tell whether the source held beats that were classified already."""
    given = None if analysis.leads else analysis.recording.beats
    return given is not None and not np.isnan(given.confidence).any()


def edit_counts(analysis: "Analysis") -> dict[str, int]:
    """Count the beats and the spans that a person changed, for each kind that occurred."""
    edits = analysis.edits
    is_relabelled = np.isin(edits.label, list(AAMI))
    is_relabelled &= ~np.isin(edits.start, edits.start[edits.label == ADDED])
    counts = {kind: np.count_nonzero(edits.label == kind) for kind in (ADDED, REMOVED)}
    counts["relabelled"] = np.count_nonzero(is_relabelled)
    counts |= {kind: np.count_nonzero(edits.label == kind) for kind in (EXCLUDED, INCLUDED)}
    return {kind: int(count) for kind, count in counts.items() if count}


def edits_text(analysis: "Analysis") -> str:
    """Say what a person changed; empty if nothing."""
    parts = []
    for kind, count in edit_counts(analysis).items():
        plural = "s" * (count > 1)
        if kind in (EXCLUDED, INCLUDED):
            spans = spans_of(analysis.edits, kind).clip(max=analysis.recording.duration)
            length = duration_text(float(np.diff(spans).sum()))
            verb = "restored" if kind == INCLUDED else kind
            parts.append(f"{count:,} span{plural} {verb} ({length})")
        else:
            parts.append(f"{count:,} beat{plural} {kind}")
    return ", ".join(parts)


def _rows(analysis: "Analysis") -> list[tuple[str, str]]:
    rows: list[tuple[str, str]] = [(one.severity, one.message) for one in analysis.notices]
    return rows + fact_rows(analysis) + feature_rows(analysis.features, "in .features")


def fact_rows(analysis: "Analysis") -> list[tuple[str, str]]:
    """Say what was measured and what was left out, as (name, text) pairs."""
    rows = [("start", clock_text(analysis.start))] if analysis.start else []
    counts = {label: np.count_nonzero(analysis.beats.labels == label) for label in AAMI}
    classes = ", ".join(f"{count:,} {label}" for label, count in counts.items() if count)
    rows += [("beats", f"{len(analysis.beats):,}: {classes}"), ("intervals", _intervals(analysis))]
    if analysis.edits:
        rows.append(("by hand", edits_text(analysis)))
    if analysis.unreadable_duration:
        rows.append(("unreadable", duration_text(analysis.unreadable_duration)))
    if analysis.excluded_duration:
        rows.append(("excluded", duration_text(analysis.excluded_duration)))
    if analysis.normalize_bpm is not None:
        rows.append(("rescaled", f"to {analysis.normalize_bpm:g} beats a minute"))
    return rows


def _intervals(analysis: "Analysis") -> str:
    if analysis.ectopic is None and not analysis.removed:
        return f"{len(analysis.rr):,}, not cleaned"
    if not analysis.removed:
        return f"{len(analysis.rr):,}, none removed"
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in analysis.removed.items())
    return f"{len(analysis.rr):,}, of which {analysis.removed_fraction:.1%} removed ({reasons})"


def feature_rows(features: dict[str, float], where: str) -> list[tuple[str, str]]:
    """Return the main numbers as (name, text) pairs, and say `where` the others are."""
    shown = [name for name in HEADLINE_UNITS if name in features]
    if not shown or len(features) <= len(HEADLINE_UNITS):
        shown = list(islice(features, len(HEADLINE_UNITS)))
    rows = [(name, _value(name, features[name])) for name in shown]
    if len(features) > len(shown):
        rows.append(("", f"and {len(features) - len(shown)} more {where}"))
    return rows


def _value(name: str, value: float) -> str:
    if math.isnan(value):
        return "undefined"
    return f"{number_text(value)} {HEADLINE_UNITS.get(name, '')}".rstrip()
