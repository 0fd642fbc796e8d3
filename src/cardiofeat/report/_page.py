"""Put a report together, and write it."""

from collections import defaultdict
from typing import NamedTuple

import jinja2

from cardiofeat import __version__, hrv
from cardiofeat._analysis import Analysis
from cardiofeat.core import PathLike, atomic_write, duration_text, number_text

from ._methods import methods
from ._pictures import pictures
from ._verdict import judge

_HEADLINES = {
    "mean_hr": ("Heart rate", "mean"),
    "rmssd": ("RMSSD", "beat-to-beat variability"),
    "sdnn": ("SDNN", "overall variability"),
    "welch_lf": ("LF power", "slow waves"),
    "welch_hf": ("HF power", "waves of breathing"),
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


def save(analysis: Analysis, path: PathLike) -> None:
    """Write a report as one HTML page that needs no network and no other file.

    It has the verdict on quality, the main numbers, the plots, every feature with its unit and
    meaning, and the paragraph from `methods`. An earlier file is replaced only by a whole one.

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
    paragraph = methods(analysis)
    families = _families(analysis)
    rows = {row.name: row for family in families.values() for row in family}
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["duration"] = duration_text
    with atomic_write(path) as file:
        page = templates.get_template("report.html").render(
            analysis=analysis,
            verdict=judge(analysis),
            headlines=[(*text, rows[name]) for name, text in _HEADLINES.items() if name in rows],
            pictures=pictures(analysis),
            families=families,
            methods=paragraph,
            version=__version__,
        )
        file.write(page.encode(errors="backslashreplace"))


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
