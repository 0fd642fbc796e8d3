"""Put a report together, and write it."""

from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import jinja2

from cardiofeat import __version__, hrv
from cardiofeat._analysis import Analysis, edits_text, signal_text, verdict
from cardiofeat.core import (
    InputError,
    PathLike,
    atomic_write,
    clock_text,
    duration_text,
    number_text,
)
from cardiofeat.io import require_not_an_input

from ._methods import methods
from ._pictures import pictures

if TYPE_CHECKING:
    import pandas as pd

_HEADLINES = {
    "mean_hr": ("Heart rate", "mean"),
    "rmssd": ("RMSSD", "beat-to-beat variability"),
    "sdnn": ("SDNN", "overall variability"),
    "welch_lf": ("LF power", "low-frequency band"),
    "welch_hf": ("HF power", "high-frequency band"),
    "dfa_alpha1": ("DFA α1", "short-term correlation"),
}
_FAMILY_TITLES = {
    "time": "Time domain",
    "welch": "Spectrum by Welch's method",
    "fft": "Spectrum by FFT",
    "lomb": "Spectrum by Lomb-Scargle",
    "ar": "Spectrum by autoregression",
    "wavelet": "Wavelets",
    "poincare": "Poincaré plot",
    "symbolic": "Symbolic dynamics",
}


class _Row(NamedTuple):
    name: str
    value: str
    unit: str
    meaning: str


def save(analysis: "Analysis | pd.DataFrame", path: PathLike) -> None:
    """Write a report as one HTML page that needs no network and no other file.

    For one recording it has the verdict on quality, the main numbers, strips of the ECG, the
    plots, every feature with its unit and meaning, and the paragraph from `methods`. For a study
    it says which recordings are usable and why others are not, and shows each condition.

    Parameters
    ----------
    analysis : Analysis or DataFrame
        The result of `analyze`, or the table of a study from `cohort.features`.
    path : path
        The page. An earlier file is replaced only by a whole one, and never if it is a recording
        that the report is about.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> from cardiofeat import analyze
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     page = pathlib.Path(folder, "report.html")
    ...     save(analyze([800, 810, 790, 805] * 5), page)
    ...     page.read_bytes()[:15]
    b'<!doctype html>'
    """
    if isinstance(analysis, Analysis):
        require_not_an_input(path, analysis.recording.files)
        template, content = "report.html", _recording_content(analysis)
    elif {"file", "error", "coverage"} <= set(getattr(analysis, "columns", ())):
        from ._study import study_content

        require_not_an_input(path, map(Path, analysis["file"].unique()))
        template, content = "study.html", study_content(analysis)
    else:
        raise InputError(
            f"This takes the result of analyze or cohort.features, not {type(analysis).__name__}."
        )
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters.update(duration=duration_text, number=number_text, clock=clock_text)
    with atomic_write(path) as file:
        page = templates.get_template(template).render(content, version=__version__)
        file.write(page.encode(errors="backslashreplace"))


def _recording_content(analysis: Analysis) -> dict[str, Any]:
    families = _families(analysis)
    rows = {row.name: row for family in families.values() for row in family}
    return {
        "analysis": analysis,
        "signal": signal_text(analysis),
        "verdict": verdict(analysis),
        "by_hand": edits_text(analysis),
        "headlines": [(*text, rows[name]) for name, text in _HEADLINES.items() if name in rows],
        "pictures": pictures(analysis),
        "families": families,
        "methods": methods(analysis),
    }


def _families(analysis: Analysis) -> dict[str, list[_Row]]:
    catalog = hrv.catalog(settings=analysis.settings).to_dict("index")
    kubios = analysis.settings.convention == "kubios"
    families = defaultdict(list)
    for name, value in analysis.features.items():
        entry = catalog[name]
        meaning = entry["definition"]
        if kubios and entry["kubios"]:
            meaning += f" As in Kubios: {entry['kubios']}"
        title = _FAMILY_TITLES.get(entry["family"], entry["family"].capitalize())
        families[title].append(_Row(name, number_text(value), entry["unit"], meaning))
    return families
