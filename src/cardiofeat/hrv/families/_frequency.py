"""Band powers and peaks from each kind of spectrum."""

import math
from collections.abc import Callable, Mapping
from typing import Literal, TypeAlias

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_S, FloatArray

from .._settings import BANDS
from .._tachogram import Tachogram
from ..spectra._fourier import Spectrum, burg, periodogram, share_present, welch
from ..spectra._lomb import lomb_scargle
from ..spectra._wavelet import packet_squares
from ._definition import Feature, Group, Values, log, measures, ratio, shannon_bits

Method: TypeAlias = Literal["welch", "fft", "lomb", "ar"]

_MIN_SPECTRUM_INTERVALS = 10
_MAIN_BANDS = ("vlf", "lf", "hf")

# With less of its time kept, as in bigeminy, the fast waves of a series are mostly interpolation.
_LEAST_KEPT = 0.5
_SHORT_TERM_VLF = " In a series that is too short for ULF, the band starts at 0 Hz."
_HUMAN_RANGES = {
    "ulf": "the ultra-low band (0 to 0.003 Hz)",
    "vlf": "the very-low band (0.003 to 0.04 Hz)",
    "lf": "the low band (0.04 to 0.15 Hz)",
    "hf": "the high band (0.15 to 0.4 Hz)",
    "vhf": "the very-high band (0.4 to 0.5 Hz)",
    "total": "all bands up to the top of HF (0 to 0.4 Hz)",
}
# A bin within this share of a step from the edge of a band belongs to the band.
_ON_EDGE = 1e-6
_ESTIMATORS: dict[Method, Callable[[Tachogram], Spectrum]] = {
    "welch": welch,
    "fft": periodogram,
    "lomb": lomb_scargle,
    "ar": burg,
}


def estimate(nn: Tachogram, method: Method) -> Spectrum:
    """Return the spectrum by one method."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return _ESTIMATORS[method](nn)


def _power_features(method: str, source: str, kubios: str = "") -> list[Feature]:
    """Return the catalog entries of what `_from_powers` computes."""
    lf, hf, total = f"{method}_lf", f"{method}_hf", f"{method}_total"
    return [
        *(
            Feature(
                f"{method}_{band}",
                "ms²",
                f"Power in {limits}, from {source}.{_SHORT_TERM_VLF if band == 'vlf' else ''}",
                min_duration=band,
                kubios=f"The band starts at 0 Hz. {kubios}".strip() if band == "vlf" else kubios,
            )
            for band, limits in _HUMAN_RANGES.items()
        ),
        Feature(f"{lf}_hf", "ratio", f"{lf} / {hf}.", min_duration="lf"),
        Feature(f"{lf}_nu", "n.u.", f"100 · {lf} / ({lf} + {hf}).", min_duration="lf"),
        Feature(f"{hf}_nu", "n.u.", f"100 · {hf} / ({lf} + {hf}).", min_duration="lf"),
        *(
            Feature(
                f"{method}_{band}_percent",
                "%",
                f"{method}_{band} as a share of {total}.",
                min_duration=band,
            )
            for band in _MAIN_BANDS
        ),
        *(
            Feature(
                f"{method}_{band}_log",
                "ln(ms²)",
                f"Natural logarithm of {method}_{band}.",
                min_duration=band,
            )
            for band in _MAIN_BANDS
        ),
    ]


def _from_powers(nn: Tachogram, powers: Mapping[str, float]) -> dict[str, float]:
    """Return the band powers and their ratios, without the method's name."""
    result = {band: power if _is_sampled(nn, band) else math.nan for band, power in powers.items()}
    lf, hf = result["lf"], result["hf"]
    result["lf_hf"] = ratio(lf, hf)
    result["lf_nu"] = ratio(100 * lf, lf + hf)
    result["hf_nu"] = ratio(100 * hf, lf + hf)
    for band in _MAIN_BANDS:
        result[f"{band}_percent"] = ratio(100 * result[band], result["total"])
        result[f"{band}_log"] = log(result[band])
    return result


def _is_sampled(nn: Tachogram, band: str) -> bool:
    """Tell whether the beats come often enough to show a band."""
    low = nn.settings._bands[band][0]
    if low >= nn.settings.hf[0] and nn.count * nn.mean / MS_PER_S < _LEAST_KEPT * nn.duration:
        return False
    return low < MS_PER_S / (2 * nn.median)


def _family(method: Method, source: str, reference: str, kubios: str = "") -> Group:
    @measures(
        *_power_features(method, source, kubios),
        *(
            Feature(
                f"{method}_{band}_peak",
                "Hz",
                f"Frequency of the highest density in {_HUMAN_RANGES[band]}, from {source}.",
                min_duration=band,
            )
            for band in _MAIN_BANDS
        ),
        family=method,
        reference=reference,
        min_intervals=_MIN_SPECTRUM_INTERVALS,
    )
    def compute(nn: Tachogram) -> Values:
        spectrum, bands = _ESTIMATORS[method](nn), nn.bands
        density, step = spectrum.density, spectrum.frequency.item(1)
        result = _from_powers(
            nn, {name: _power(density, step, *band) for name, band in bands.items()}
        )
        for name in _MAIN_BANDS:
            if _is_sampled(nn, name):
                result[f"{name}_peak"] = _peak(density, step, *nn.settings._bands[name])
        return {f"{method}_{name}": value for name, value in result.items()}

    return compute


_welch = _family(
    "welch",
    "Welch's spectrum",
    "Welch 1967",
    kubios="Segments of fixed length and hop; what is left after the last one is dropped.",
)
_fft = _family("fft", "one periodogram of the whole series", "Task Force 1996")
_lomb = _family("lomb", "the time-weighted Lomb-Scargle spectrum", "Laguna, Moody & Mark 1998")
_ar = _family(
    "ar",
    "Burg's autoregressive model of order 48, which blurs ULF into VLF",
    "Burg 1975",
    kubios="A model of order 16.",
)


@measures(
    *_power_features("wavelet", "a db20 wavelet-packet transform"),
    *(
        Feature(
            f"wavelet_{band}_entropy",
            "bit",
            f"Shannon entropy of the shares of the squared coefficients in wavelet_{band}. "
            "It grows with the length of the series.",
            min_duration=band,
        )
        for band in BANDS
    ),
    family="wavelet",
    reference="Coifman & Wickerhauser 1992",
    min_intervals=_MIN_SPECTRUM_INTERVALS,
)
def _packets(nn: Tachogram) -> Values:
    centres, squares = packet_squares(nn)
    powers = np.array([part.sum() for part in squares])
    powers /= len(nn.spectral.samples) * share_present(nn, centres)
    members = {
        name: np.flatnonzero((low <= centres) & (centres < high))
        for name, (low, high) in nn.bands.items()
    }
    result = _from_powers(nn, {name: float(powers[rows].sum()) for name, rows in members.items()})
    for name in BANDS:
        if result[name] > 0:
            inside = np.concatenate([squares[k] for k in members[name]])
            result[f"{name}_entropy"] = shannon_bits(inside)
    return {f"wavelet_{name}": value for name, value in result.items()}


@kernel
def _power(density: FloatArray, step: float, low: float, high: float) -> float:
    """Integrate the density, joined by straight lines, between the exact edges of a band."""
    area = 0.0
    for k in range(int(low / step), min(int(high / step) + 1, len(density) - 1)):
        begin, end = max(low / step - k, 0.0), min(high / step - k, 1.0)
        area += (end - begin) * (density[k] + (density[k + 1] - density[k]) * (begin + end) / 2)
    return area * step


@kernel
def _peak(density: FloatArray, step: float, low: float, high: float) -> float:
    peak, height = math.nan, 0.0
    for k in range(math.ceil(low / step - _ON_EDGE), int(high / step + _ON_EDGE) + 1):
        if density[k] > height:
            peak, height = k * step, density[k]
    return peak
