"""One analysis, written out."""

import shutil
import sys
from dataclasses import asdict
from itertools import groupby
from typing import Any

from cardiofeat import __version__
from cardiofeat._analysis import Analysis
from cardiofeat._analysis._display import fact_rows, title
from cardiofeat.core import number_text
from cardiofeat.hrv import GROUPS

from ._output import Destination

_GUTTER = "    "


def write_features(analysis: Analysis, out: Destination) -> None:
    """Write every feature, with what was left out of them."""
    if out.form == "json":
        out.write_json(_as_object(analysis))
        return
    facts = [f"  {name:<12}{text}" for name, text in fact_rows(analysis)]
    on_screen = out.path is None and sys.stdout.isatty()
    width = shutil.get_terminal_size().columns if on_screen else 0
    out.write_lines([title(analysis), *facts, *_feature_lines(analysis.features, width)])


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
