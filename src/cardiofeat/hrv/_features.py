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

from ._catalog import FAMILY_SETS, Include, Selection, select
from ._settings import DEFAULT_SETTINGS, Settings, as_settings
from ._tachogram import Tachogram, quantile
from .families._definition import Group
from .families._frequency import Method, estimate
from .spectra._fourier import Spectrum

_METHODS = get_args(Method)
_FASTEST_ADULT_BPM = SPECIES["human"].max_bpm
_SUSTAINED_BEATS = 30


def features(
    rr: RRLike, *, include: Include = None, settings: Settings | None = None
) -> dict[str, float]:
    """Measure heart-rate variability. The series is taken as it is, so clean it first.

    Parameters
    ----------
    rr : RRSeries, Beats or array_like
        The intervals, already cleaned.
    include : str or iterable of str, optional
        Names and families from the `catalog`, or ``"frequency"``, ``"nonlinear"``, ``"default"``
        or ``"all"``. None is the default set. Only what is named is computed.
    settings : Settings, optional
        Bands, detrending and the other parameters.

    Returns
    -------
    dict of str to float
        In the order of the `catalog`, which names the source of each feature. A feature is NaN
        if the series is too short for it, or if it is undefined.

    References
    ----------
    Task Force of the ESC and NASPE (1996), Circulation 93, 1043-1065.

    Examples
    --------
    >>> features([800, 810, float("nan"), 1000, 1010], include=["rmssd", "mean_nn", "welch_lf"])
    {'mean_nn': 905.0, 'rmssd': 10.0, 'welch_lf': nan}
    """
    selection = select(include)
    nn = Tachogram(as_rr(rr), as_settings(settings))
    warn_of_other_species(nn.ordered, nn.settings, selection)
    return measure(nn, selection)


def time_domain(rr: RRLike, *, settings: Settings | None = None) -> dict[str, float]:
    """Return the statistical and geometric features: the ``time`` family of the `catalog`.

    Parameters
    ----------
    rr : RRSeries, Beats or array_like
        The intervals, already cleaned.
    settings : Settings, optional
        Detrending, the histogram bin and the convention.

    Returns
    -------
    dict of str to float
        Such as ``mean_nn``, ``sdnn`` and ``rmssd`` in ms, and ``pnn50`` in %.

    References
    ----------
    Task Force of the ESC and NASPE (1996), Circulation 93, 1043-1065.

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

    Parameters
    ----------
    rr : RRSeries, Beats or array_like
        The intervals, already cleaned.
    method : {"welch", "fft", "lomb", "ar"}
        As in `spectrum`.
    settings : Settings, optional
        Bands, detrending, the Welch window and the AR order.

    Returns
    -------
    dict of str to float
        The method's family in the `catalog`, without the method's name: ``lf``, ``hf``, ``lf_hf``
        and so on. A band is NaN if the series is too short for it.

    References
    ----------
    Task Force of the ESC and NASPE (1996), Circulation 93, 1043-1065.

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
    rr : RRSeries, Beats or array_like
        The intervals, already cleaned, and long enough for the HF band (60 s for people).
    method : {"welch", "fft", "lomb", "ar"}
        ``"welch"`` averages overlapping Hann segments, ``"fft"`` is one periodogram of the whole
        series, and ``"ar"`` is Burg's autoregressive model; all three use the evenly resampled
        series. ``"lomb"`` is the Lomb-Scargle periodogram of the beats themselves.
    settings : Settings, optional
        Bands, detrending, the Welch window and the AR order.

    Returns
    -------
    Spectrum
        ``frequency`` in Hz and ``density`` in ms²/Hz.

    References
    ----------
    Welch (1967), IEEE Transactions on Audio and Electroacoustics 15, 70-73.

    Laguna, Moody and Mark (1998), IEEE Transactions on Biomedical Engineering 45, 698-715.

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
    if nn.length < needed or nn.count < 3:
        raise InputError(
            f"A spectrum needs at least {needed:.3g} s of beats, but the series has "
            f"{nn.count} intervals in {nn.duration:.3g} s. Use a longer one, or time_domain."
        )
    warn_of_other_species(nn.ordered, nn.settings, select(method))
    return estimate(nn, method)


def wavelet(rr: RRLike, *, settings: Settings | None = None) -> dict[str, float]:
    """Return band powers in ms² and band entropies from a wavelet-packet transform.

    Parameters
    ----------
    rr : RRSeries, Beats or array_like
        The intervals, already cleaned.
    settings : Settings, optional
        Bands and detrending.

    Returns
    -------
    dict of str to float
        The ``wavelet`` family of the `catalog`, without ``wavelet_`` in the names.

    References
    ----------
    Coifman and Wickerhauser (1992), IEEE Transactions on Information Theory 38, 713-718.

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

    Parameters
    ----------
    rr : RRSeries, Beats or array_like
        The intervals, already cleaned.
    settings : Settings, optional
        Detrending and the convention.

    Returns
    -------
    dict of str to float
        ``sd1`` and ``sd2`` in ms, and the indices that are made of them.

    References
    ----------
    Brennan, Palaniswami and Kamen (2001), IEEE Transactions on Biomedical Engineering 48,
    1342-1347.

    Examples
    --------
    >>> result = poincare([800, 820, 840, 820, 800])
    >>> round(result["sd1"], 1), round(result["sd2"], 1)
    (16.3, 16.3)
    """
    return features(rr, include="poincare", settings=settings)


def nonlinear(rr: RRLike, *, settings: Settings | None = None) -> dict[str, float]:
    """Return asymmetry, fragmentation, entropies, fractal measures and symbolic dynamics.

    Parameters
    ----------
    rr : RRSeries, Beats or array_like
        The intervals, already cleaned.
    settings : Settings, optional
        Detrending, and the parameters of the entropies and of DFA.

    Returns
    -------
    dict of str to float
        Such as ``sample_entropy`` and ``dfa_alpha1``. The `catalog` names the source of each.

    References
    ----------
    Richman and Moorman (2000), American Journal of Physiology 278, H2039-H2049.

    Peng, Havlin, Stanley and Goldberger (1995), Chaos 5, 82-87.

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
    duration = nn.length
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


def warn_of_other_species(ordered: FloatArray, settings: Settings, selection: Selection) -> None:
    """Warn when the human bands are about to be used on sorted intervals too short for them."""
    bpm = MS_PER_MINUTE / quantile(ordered, 0.5)
    if bpm <= _FASTEST_ADULT_BPM or len(ordered) < _SUSTAINED_BEATS:
        return
    spectral = any(group.family in FAMILY_SETS["frequency"] for group, _ in selection.work)
    if spectral and settings.hf == DEFAULT_SETTINGS.hf:
        advice = "check the unit"
        if likely := suggest_species(bpm):
            advice = f"pass settings=Settings.for_species({likely[0]!r})"
        warn_data(
            "other_species",
            f"The median heart rate is {bpm:.0f} a minute, which no adult sustains, but the "
            f"frequency bands are those of adults. If this is not one, {advice}.",
        )


def _without_prefix(rr: RRLike, family: str, settings: Settings | None) -> dict[str, float]:
    result = features(rr, include=family, settings=settings)
    return dict(zip(_plain_names(family), result.values(), strict=True))


@cache
def _plain_names(family: str) -> list[str]:
    return [name.removeprefix(f"{family}_") for name in select(family).names]
