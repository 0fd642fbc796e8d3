"""Write docs/reference/features.md from the HRV catalog."""

from pathlib import Path

import cardiofeat as cf

PAGE = Path(__file__).parents[1] / "docs" / "reference" / "features.md"

INTRODUCTION = """\
<!-- Written by scripts/write_feature_reference.py from the catalog. Edit the catalog instead. -->

# HRV features

`cf.hrv.features` returns {default} features by default, and {total} with `include="all"`.
`cf.hrv.catalog()` holds this page as a table. Each heading is a family, which `include` accepts.

- x is the series of intervals in ms, and N its length. Successive differences, pairs, words,
  templates and boxes never span a gap.
- The numbers in a definition are those of the default `Settings`.
- **Needs** is the least data; with less, the feature is NaN. It is also NaN where it is undefined,
  as for a ratio to zero. Time in gaps of more than three beats does not count. A series may be
  2.6 median intervals shorter, since a recording begins and ends inside an interval.
- With detrending, which `Settings.kubios` turns on, variability is measured on the detrended
  series. Levels (the mean, median, extremes, percentiles and robust spreads of the intervals, and
  the mean and extremes of the rate), SDANN and turbulence are not.
- *Kubios:* marks what else `Settings.kubios` changes. Derived features change with it.
"""


def needs(feature):
    if feature.min_duration:
        return f"{feature.min_duration:,.0f} s"
    return f"{feature.min_intervals} intervals" if feature.min_intervals > 1 else ""


def section(family, features):
    lines = [f"## {family}", ""]
    if not features["default"].any():
        lines += ["On request only.", ""]
    lines += ["| name | unit | definition | needs | source |", "|---|---|---|---|---|"]
    for feature in features.itertuples():
        definition = feature.definition + (f" *Kubios:* {feature.kubios}" if feature.kubios else "")
        cells = (f"`{feature.Index}`", feature.unit, definition, needs(feature), feature.reference)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines) + "\n"


def page():
    catalog = cf.hrv.catalog()
    introduction = INTRODUCTION.format(default=catalog["default"].sum(), total=len(catalog))
    sections = (section(*family) for family in catalog.groupby("family", sort=False))
    return "\n".join([introduction, *sections])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
