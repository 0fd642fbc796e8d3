"""One analysis, written out."""

import shutil
import sys
from dataclasses import asdict
from itertools import groupby
from typing import Any

from cardiofeat import __version__
from cardiofeat._analysis import (
    Analysis,
    aligned,
    edit_counts,
    fact_rows,
    feature_rows,
    title,
    verdict,
)
from cardiofeat.core import clock_text, number_text
from cardiofeat.hrv import GROUPS

from ._output import Destination, in_shell_words

_GUTTER = "    "


def write_features(analysis: Analysis, out: Destination, *, whole: bool) -> None:
    """Write the verdict, what was left out, and the main features or the `whole` set."""
    if out.form == "json":
        out.write_json(_as_object(analysis))
        return
    grade = verdict(analysis)
    rows = [("quality", grade.headline)]
    rows += [(notice.severity, in_shell_words(notice.message)) for notice in analysis.notices]
    rows += [("note", reason) for reason in grade.reasons[len(analysis.warnings) :]]
    rows += fact_rows(analysis)
    if not whole:
        rows += [("", ""), *feature_rows(analysis.features, "with --all")]
    on_screen = out.path is None and sys.stdout.isatty()
    width = shutil.get_terminal_size().columns if on_screen else 0
    features = _feature_lines(analysis.features, width) if whole else []
    out.write_lines([title(analysis), *aligned(rows), *features])


def _as_object(analysis: Analysis) -> dict[str, Any]:
    return {
        "file": analysis.name,
        "duration": analysis.duration,
        "unreadable_duration": analysis.unreadable_duration,
        "excluded_duration": analysis.excluded_duration,
        "intervals": len(analysis.nn),
        "removed_fraction": analysis.removed_fraction,
        "removed": analysis.removed,
        "warnings": analysis.warnings,
        "notices": [asdict(notice) for notice in analysis.notices],
        "quality": verdict(analysis).grade,
        "start": analysis.start and clock_text(analysis.start),
        "leads": analysis.leads,
        "edits": edit_counts(analysis),
        "features": analysis.features,
        "species": analysis.species,
        "ectopic": analysis.ectopic,
        "normalize_bpm": analysis.normalize_bpm,
        "settings": asdict(analysis.settings),
        "version": __version__,
    }


def _feature_lines(features: dict[str, float], width: int) -> list[str]:
    """Return the features by family, in as many columns as the width holds, and at least one."""
    entries = [
        (group.family, (one.name, number_text(features[one.name]), one.unit))
        for group in GROUPS
        for one in group.features
        if one.name in features
    ]
    lines = []
    for family, members in groupby(entries, key=lambda entry: entry[0]):
        rows = [row for _, row in members]
        names, values, units = (max(map(len, column)) for column in zip(*rows, strict=True))
        cells = [f"{a:<{names}}  {b:>{values}} {c:<{units}}" for a, b, c in rows]
        across = max(width // (len(cells[0]) + len(_GUTTER)), 1)
        down = -(-len(cells) // across)
        lines += [
            "",
            family,
            *(f"  {_GUTTER.join(cells[at::down])}".rstrip() for at in range(down)),
        ]
    return lines
