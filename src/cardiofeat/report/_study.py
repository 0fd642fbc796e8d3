"""The content of the report on a study: which recordings are usable, and each condition."""

import os
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cardiofeat import hrv
from cardiofeat._analysis import GOOD_COVERAGE, GOOD_REMOVED, HEADLINE_UNITS, POOR_COVERAGE

from ._pictures import Picture, image

_SIZE_INCHES = (4.2, 3.2)
_MOST_CONDITIONS_DRAWN = 12
_LONGEST_TICK_LABEL = 14
_BLUE, _GREY = "#0072B2", "#8C8C8C"
_USE = {"good": "yes", "fair": "with care", "poor": "no"}


class _File(NamedTuple):
    name: str
    grade: str
    use: str
    coverage: float
    removed: float
    edits: int
    reasons: list[str]


def study_content(table: pd.DataFrame) -> dict[str, Any]:
    """Return what the template of a study shows of a table from `cohort.features`."""
    catalog = hrv.catalog()
    present = [name for name in table.columns if name in catalog.index]
    names = [name for name in HEADLINE_UNITS if name in present]
    names = (
        names if len(present) > len(HEADLINE_UNITS) and names else present[: len(HEADLINE_UNITS)]
    )
    # A page that gets passed on should not show the folders above the study.
    files = [Path(file).absolute() for file in table["file"]]
    root = os.path.commonpath([file.parent for file in files])
    rows = table.assign(
        file=[str(file.relative_to(root)) for file in files],
        label=table["label"].astype(str) if "label" in table else "all",
    )
    judged = [_judged(str(name), own) for name, own in rows.groupby("file", sort=False)]

    usable = rows[rows["error"].isna() & (rows["coverage"] >= POOR_COVERAGE)]
    people = usable["subject"].fillna(usable["file"]) if "subject" in usable else usable["file"]
    # Each person counts once in a condition, however many rows they have in it.
    means = usable.groupby([usable["label"], people], sort=False)[names].mean()
    conditions = list(dict.fromkeys(usable["label"]))
    units, meanings = catalog["unit"].to_dict(), catalog["definition"].to_dict()
    return {
        "files": sorted(judged, key=lambda file: -list(_USE).index(file.grade)),
        "counts": {use: sum(file.use == use for file in judged) for use in _USE.values()},
        "limits": {"poor": POOR_COVERAGE, "good": GOOD_COVERAGE, "removed": GOOD_REMOVED},
        "skipped": [
            (Path(file).name, what) for file, what in table.attrs.get("skipped", {}).items()
        ],
        "conditions": conditions,
        "statistics": [
            (name, units[name], label, values.count(), *values.quantile([0.5, 0.25, 0.75]))
            for name in names
            for label, values in means[name].groupby(level=0, sort=False)
        ],
        "pictures": [
            Picture(
                name,
                meanings[name],
                image(partial(_draw, means[name], units[name]), _SIZE_INCHES),
                None,
            )
            for name in names
            if means[name].notna().any() and len(conditions) <= _MOST_CONDITIONS_DRAWN
        ],
    }


def _judged(name: str, rows: pd.DataFrame) -> _File:
    """Grade a file by its worst row."""
    if rows["error"].notna().all():
        return _File(name, "poor", _USE["poor"], np.nan, np.nan, 0, [rows["error"].iloc[0]])
    reasons = list(rows["warning"].dropna().unique())
    coverage, removed = rows["coverage"].fillna(0), rows["removed_fraction"]
    for is_bad, fault in (
        (coverage < POOR_COVERAGE, f"NN intervals cover under {POOR_COVERAGE:.0%} of the time"),
        (
            coverage.between(POOR_COVERAGE, GOOD_COVERAGE, inclusive="left"),
            f"NN intervals cover under {GOOD_COVERAGE:.0%} of the time",
        ),
        (removed > GOOD_REMOVED, f"Over {GOOD_REMOVED:.0%} of the intervals were removed"),
    ):
        if is_bad.all():
            reasons.append(f"{fault}.")
        elif is_bad.any():
            labels = ", ".join(rows.loc[is_bad, "label"].unique())
            reasons.append(f"{fault} in {is_bad.sum()} of {len(rows)} rows ({labels}).")
    grade = "poor" if (coverage < POOR_COVERAGE).all() else "fair" if reasons else "good"
    edits = int(rows["edits"].fillna(0).max()) if "edits" in rows else 0
    return _File(name, grade, _USE[grade], coverage.mean(), removed.mean(), edits, reasons)


def _draw(values: "pd.Series[float]", unit: str, figure: Figure) -> None:
    """Draw a box for each condition, and a line through the values of each person."""
    labels = list(dict.fromkeys(values.index.get_level_values(0)))
    wide = values.unstack(0)[labels]
    places = np.arange(len(labels))
    jitter = np.linspace(-0.12, 0.12, len(wide)) * (len(wide) > 1)
    ax = figure.add_subplot()
    columns = [wide[label].dropna() for label in labels]
    style = {"color": "black", "linewidth": 1.6}
    ax.boxplot(columns, positions=places, widths=0.5, showfliers=False, medianprops=style)
    across = places[:, None] + jitter
    ax.plot(across, wide.to_numpy().T, color=_GREY, linewidth=0.5, alpha=0.4)
    ax.plot(across, wide.to_numpy().T, "o", color=_BLUE, markersize=3, alpha=0.7)
    ticks = [label[:_LONGEST_TICK_LABEL] for label in labels]
    ax.set_xticks(places, ticks, parse_math=False, rotation=45 * (len(labels) > 4))
    ax.set_ylabel(f"{values.name} ({unit})")
    ax.spines[["top", "right"]].set_visible(False)
