"""The functions that turn a series into named numbers."""

import math
from functools import cache, lru_cache
from typing import get_args

import numpy as np

from cardiofeat.core import (
    MS_PER_MINUTE,
    SPECIES,
    FloatArray,
    InputError,
    RRLike,
    as_rr,
    require_choice,
    suggest_species,
    warn_data,
)
from cardiofeat.rr import TIME_TOLERANCE_S

from ._catalog import FAMILY_SETS, Include, Selection, select
from ._feature import Group
from ._frequency import Method, estimate
from ._settings import DEFAULT_SETTINGS, Settings, as_settings
from ._spectrum import Spectrum
from ._tachogram import Tachogram, quantile

_METHODS = get_args(Method)
_SUSTAINED_BEATS = 30


def features(
    rr: RRLike, *, include: Include = None, settings: Settings | None = None
) -> dict[str, float]:
    """Measure heart-rate variability. The series is taken as it is, so clean it first.

    Parameters
    ----------
    rr
        An `RRSeries` or plain intervals.
    include
        Names and families from the `catalog`, or ``"frequency"``, ``"nonlinear"``, ``"default"``
        or ``"all"``. None is the default set. Only what is named is computed.
    settings
        Bands, detrending and the other parameters.

    Returns
    -------
    dict
        In the order of the catalog. A feature that the data cannot carry is NaN.

    Examples
    --------
    >>> features([800, 810, float("nan"), 1000, 1010], include=["rmssd", "mean_nn", "welch_lf"])
    {'mean_nn': 905.0, 'rmssd': 10.0, 'welch_lf': nan}
    """
    selection = select(include)
    nn = Tachogram(as_rr(rr), as_settings(settings))
    warn_if_bands_misfit(nn.ordered, nn.settings, selection)
    return measure(nn, selection)


def time_domain(rr: RRLike, *, settings: Settings | None = None) -> dict[str, float]:
    """Return the statistical and geometric features: the ``time`` family of the `catalog`.

    Examples
    --------
    >>> result = time_domain([800, 860, 800, 740, 800])
    >>> result["mean_nn"], result["rmssd"], result["pnn50"]
    (800.0, 60.0, 100.0)
    """
    return features(rr, include="time", settings=settings)


def frequency_domain(
    rr: RRLike, *, method: Method = "welch", settings: Settings | None = None
) -> dict[str, float]:
    """Return band powers in ms², their ratios and their peaks.

    The keys are those of the method's family in the `catalog`, without the method's name.

    Examples
    --------
    A sine of amplitude A has the power A²/2:

    >>> import numpy as np
    >>> rr = 500 + 20 * np.sin(2 * np.pi * 0.1 * 0.5 * np.arange(600))
    >>> result = frequency_domain(rr)
    >>> round(result["lf"]), round(result["lf_peak"], 2), result["ulf"]
    (200, 0.1, nan)
    """
    return _without_prefix(rr, require_choice(method, "method", _METHODS), settings)


def spectrum(rr: RRLike, *, method: Method = "welch", settings: Settings | None = None) -> Spectrum:
    """Estimate the power spectral density, from 0 Hz to the top of the very-high band.

    Parameters
    ----------
    rr
        An `RRSeries` or plain intervals, long enough for the HF band (60 s for people).
    method
        ``"welch"`` averages overlapping Hann segments, ``"fft"`` is one periodogram of the whole
        series, and ``"ar"`` is Burg's autoregressive model; all three use the evenly resampled
        series. ``"lomb"`` is the Lomb-Scargle periodogram of the beats themselves.
    settings
        Bands, detrending, the Welch window and the AR order.

    Examples
    --------
    >>> import numpy as np
    >>> result = spectrum(1000 + 30 * np.sin(2 * np.pi * 0.25 * np.arange(300)))
    >>> round(float(result.frequency[result.density.argmax()]), 2)
    0.25
    """
    require_choice(method, "method", _METHODS)
    nn = Tachogram(as_rr(rr), as_settings(settings))
    needed = nn.settings._band_durations["hf"]
    if nn.duration + TIME_TOLERANCE_S < needed or nn.count < 3:
        raise InputError(
            f"A spectrum needs at least {needed:.3g} s of beats, but the series has "
            f"{nn.count} intervals in {nn.duration:.3g} s. Use a longer one, or time_domain."
        )
    warn_if_bands_misfit(nn.ordered, nn.settings, select(method))
    return estimate(nn, method)


def wavelet(rr: RRLike, *, settings: Settings | None = None) -> dict[str, float]:
    """Return band powers in ms² and band entropies from a wavelet-packet transform.

    The keys are those of the ``wavelet`` family in the `catalog`, without ``wavelet_``.

    Examples
    --------
    >>> import numpy as np
    >>> rr = 500 + 20 * np.sin(2 * np.pi * 0.25 * 0.5 * np.arange(600))
    >>> round(wavelet(rr)["hf"], -1)
    200.0
    """
    return _without_prefix(rr, "wavelet", settings)


def poincare(rr: RRLike, *, settings: Settings | None = None) -> dict[str, float]:
    """Describe the plot of each interval against the next: the ``poincare`` family.

    Examples
    --------
    >>> result = poincare([800, 820, 840, 820, 800])
    >>> round(result["sd1"], 1), round(result["sd2"], 1)
    (16.3, 16.3)
    """
    return features(rr, include="poincare", settings=settings)


def nonlinear(rr: RRLike, *, settings: Settings | None = None) -> dict[str, float]:
    """Return asymmetry, fragmentation, entropies, fractal measures and symbolic dynamics.

    Examples
    --------
    White noise has a DFA exponent near 0.5:

    >>> import numpy as np
    >>> noise = np.random.default_rng(0).normal(800, 30, 3000)
    >>> round(nonlinear(noise)["dfa_alpha2"], 1)
    0.5
    """
    return features(rr, include="nonlinear", settings=settings)


def measure(nn: Tachogram, selection: Selection) -> dict[str, float]:
    """Run the selected groups. Whatever is too short, left out or infinite is NaN."""
    result = dict.fromkeys(selection.names, math.nan)
    duration = nn.duration + TIME_TOLERANCE_S
    with np.errstate(divide="ignore", invalid="ignore"):
        for group, least, wanted in _schedule(selection, nn.settings):
            if duration < least or nn.count < group.min_intervals:
                continue
            values = group.compute(nn)
            for name, seconds in wanted:
                if seconds <= duration and math.isfinite(value := values.get(name, math.nan)):
                    result[name] = float(value)
    return result


@lru_cache(maxsize=256)
def _schedule(
    selection: Selection, settings: Settings
) -> list[tuple[Group, float, list[tuple[str, float]]]]:
    """List each group, the seconds that make it worth running, and those that each name needs."""
    schedule = []
    for group, chosen in selection.work:
        wanted = [(feature.name, feature.seconds_needed(settings)) for feature in chosen]
        schedule.append((group, min(seconds for _, seconds in wanted), wanted))
    return schedule


def warn_if_bands_misfit(ordered: FloatArray, settings: Settings, selection: Selection) -> None:
    """Warn when the human bands are about to be used on sorted intervals too short for them."""
    bpm = MS_PER_MINUTE / quantile(ordered, 0.5)
    sustained = bpm > SPECIES["human"].max_bpm and len(ordered) >= _SUSTAINED_BEATS
    if not sustained or settings.hf != DEFAULT_SETTINGS.hf:
        return
    if any(group.family in FAMILY_SETS["frequency"] for group, _ in selection.work):
        likely = suggest_species(bpm)
        cure = f"pass settings=Settings.for_species({likely[0]!r})" if likely else "check the unit"
        warn_data(
            "other_species",
            f"The heart rate is {bpm:.0f} a minute, but the frequency bands are those of "
            f"adult humans. If this is not one, {cure}.",
        )


def _without_prefix(rr: RRLike, family: str, settings: Settings | None) -> dict[str, float]:
    result = features(rr, include=family, settings=settings)
    return dict(zip(_plain_names(family), result.values(), strict=True))


@cache
def _plain_names(family: str) -> list[str]:
    return [name.removeprefix(f"{family}_") for name in select(family).names]
