"""The short forms of an analysis: text for a terminal, a table for a notebook."""

import math
import textwrap
from html import escape
from itertools import islice
from typing import TYPE_CHECKING

from cardiofeat.core import duration_text, number_text

if TYPE_CHECKING:
    from ._result import Analysis

_HEADLINE_UNITS = {
    "mean_hr": "/min",
    "sdnn": "ms",
    "rmssd": "ms",
    "pnn50": "%",
    "welch_lf": "ms²",
    "welch_hf": "ms²",
    "welch_lf_hf": "",
    "dfa_alpha1": "",
}
_WIDTH = 88


def as_text(analysis: "Analysis") -> str:
    """Return a title, then a line for each fact."""
    rows = _rows(analysis)
    margin = max(len(name) for name, _ in rows) + 4
    lines = [
        textwrap.fill(
            text, _WIDTH, initial_indent=f"  {name}".ljust(margin), subsequent_indent=" " * margin
        )
        for name, text in rows
    ]
    return "\n".join([title(analysis), *lines])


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
    kind = "RR intervals" if analysis.ecg is None else f"ECG at {analysis.ecg.fs:g} Hz"
    # repr turns any control character in a file's name into plain text.
    name = "" if analysis.name is None else f"{analysis.name!r}, "
    return f"Analysis of {name}{duration_text(analysis.duration)} of {kind}"


def _rows(analysis: "Analysis") -> list[tuple[str, str]]:
    rows = [("warning", sentence) for sentence in analysis.warnings]
    return rows + fact_rows(analysis) + _features(analysis.features)


def fact_rows(analysis: "Analysis") -> list[tuple[str, str]]:
    """Say what was measured and what was left out, as (name, text) pairs."""
    rows = [("intervals", _intervals(analysis))]
    if analysis.unreadable_duration:
        rows.append(("unreadable", duration_text(analysis.unreadable_duration)))
    if analysis.excluded_duration:
        rows.append(("excluded", duration_text(analysis.excluded_duration)))
    if analysis.normalize_bpm is not None:
        rows.append(("rescaled", f"to {analysis.normalize_bpm:g} beats a minute"))
    return rows


def _intervals(analysis: "Analysis") -> str:
    if analysis.ectopic is None:
        return f"{len(analysis.rr):,}, not cleaned"
    if not analysis.removed:
        return f"{len(analysis.rr):,}, none removed"
    reasons = ", ".join(f"{count:,} {reason}" for reason, count in analysis.removed.items())
    return f"{len(analysis.rr):,}, of which {analysis.removed_fraction:.1%} removed ({reasons})"


def _features(features: dict[str, float]) -> list[tuple[str, str]]:
    shown = [name for name in _HEADLINE_UNITS if name in features]
    if not shown or len(features) <= len(_HEADLINE_UNITS):
        shown = list(islice(features, len(_HEADLINE_UNITS)))
    rows = [(name, _value(name, features[name])) for name in shown]
    if len(features) > len(shown):
        rows.append(("", f"and {len(features) - len(shown)} more in .features"))
    return rows


def _value(name: str, value: float) -> str:
    if math.isnan(value):
        return "undefined"
    return f"{number_text(value)} {_HEADLINE_UNITS.get(name, '')}".rstrip()
