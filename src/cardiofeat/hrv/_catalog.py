"""Every feature's name and definition, and the choice of which to compute."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

from cardiofeat.core import InputError

from ._settings import Settings, as_settings
from .families import (
    _asymmetry,
    _autonomic,
    _complexity,
    _entropy,
    _fractal,
    _fragmentation,
    _frequency,
    _geometric,
    _poincare,
    _recurrence,
    _symbolic,
    _time,
    _turbulence,
)
from .families._definition import Feature, Group

if TYPE_CHECKING:
    import pandas as pd

Include: TypeAlias = str | Iterable[str] | None

# In the order of the output.
_MODULES = (
    *(_time, _geometric, _frequency, _poincare, _asymmetry, _fragmentation),
    *(_entropy, _fractal, _symbolic, _recurrence, _turbulence, _complexity, _autonomic),
)
GROUPS = [one for module in _MODULES for one in vars(module).values() if isinstance(one, Group)]
FAMILY_SETS = {
    "frequency": ("welch", "fft", "lomb", "ar", "wavelet"),
    "nonlinear": ("asymmetry", "fragmentation", "entropy", "fractal", "symbolic"),
}


@dataclass(frozen=True, eq=False)
class Selection:
    """The chosen names in catalog order, and each group that has to run with its share of them."""

    names: tuple[str, ...]
    work: tuple[tuple[Group, tuple[Feature, ...]], ...]


def catalog(*, settings: Settings | None = None) -> "pd.DataFrame":
    """List every feature, in the order of the output.

    Parameters
    ----------
    settings : Settings, optional
        Decides the minimum durations of the spectral features, which follow the bands.

    Returns
    -------
    DataFrame
        Indexed by name, with ``family``, ``unit``, ``definition``, ``min_duration`` (seconds) and
        ``min_intervals`` (below either, the feature is NaN), ``reference``, ``default`` (whether
        it is in the default set) and ``kubios`` (what `Settings.kubios` changes).

    Examples
    --------
    >>> catalog().loc["welch_lf", ["family", "unit"]].tolist()
    ['welch', 'ms²']
    """
    import pandas as pd

    chosen = as_settings(settings)
    rows = [
        {
            "name": feature.name,
            "family": group.family,
            "unit": feature.unit,
            "definition": feature.definition,
            "min_duration": round(float(feature.seconds_needed(chosen)), 6),
            "min_intervals": group.min_intervals,
            "reference": group.reference,
            "default": group.default,
            "kubios": feature.kubios,
        }
        for group in GROUPS
        for feature in group.features
    ]
    return pd.DataFrame(rows).set_index("name")


def select(include: Include) -> Selection:
    """Resolve names, families and sets of families."""
    if include is None or isinstance(include, str):
        return _select(("default" if include is None else include,))
    words = tuple(include) if isinstance(include, Iterable) else ()
    if not words or not all(isinstance(word, str) for word in words):
        raise InputError(
            f"include must name features or families, such as ['rmssd', 'welch'], not {include!r}."
        )
    return _select(words)


@lru_cache(maxsize=256)
def _select(words: tuple[str, ...]) -> Selection:
    known = {word for group in GROUPS for word in _words_for(group)}
    known |= {feature.name for group in GROUPS for feature in group.features}
    for word in words:
        if word not in known:
            raise InputError(_unknown(word, known))
    work = []
    for group in GROUPS:
        whole = not _words_for(group).isdisjoint(words)
        if features := tuple(one for one in group.features if whole or one.name in words):
            work.append((group, features))
    return Selection(tuple(one.name for _, features in work for one in features), tuple(work))


def _words_for(group: Group) -> set[str]:
    """Return the words that select the whole of a group."""
    sets = {name for name, families in FAMILY_SETS.items() if group.family in families}
    return {"all", group.family, *sets, *(["default"] if group.default else [])}


def _unknown(word: str, known: set[str]) -> str:
    plain = word.lower().removeprefix("hrv_")
    close = [f"welch_{plain}"] if f"welch_{plain}" in known else []
    close = close or difflib.get_close_matches(plain, sorted(known), n=3)
    hint = f" Did you mean {' or '.join(map(repr, close))}?" if close else ""
    families = ", ".join(dict.fromkeys([*(group.family for group in GROUPS), *FAMILY_SETS]))
    return (
        f"No feature or family is called {word!r}.{hint} "
        f"hrv.catalog() lists the features; the families are {families}."
    )
