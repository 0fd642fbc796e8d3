"""Band powers and peaks from each kind of spectrum."""

import math
from collections.abc import Callable
from typing import Literal, TypeAlias

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import FloatArray

from ._bands import MAIN_BANDS, MIN_SPECTRUM_INTERVALS, from_powers, is_sampled, power_features
from ._feature import Feature, Group, Values, measures
from ._lomb import lomb_scargle
from ._spectrum import Spectrum, burg, periodogram, welch
from ._tachogram import Tachogram

Method: TypeAlias = Literal["welch", "fft", "lomb", "ar"]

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


def _family(method: Method, source: str, reference: str, kubios: str = "") -> Group:
    @measures(
        *power_features(method, source, kubios),
        *(
            Feature(
                f"{method}_{band}_peak",
                "Hz",
                f"Frequency of the highest density in the band of {method}_{band}.",
                min_duration=band,
            )
            for band in MAIN_BANDS
        ),
        family=method,
        reference=reference,
        min_intervals=MIN_SPECTRUM_INTERVALS,
    )
    def compute(nn: Tachogram) -> Values:
        spectrum, bands = _ESTIMATORS[method](nn), nn.settings._bands
        density, step = spectrum.density, spectrum.frequency.item(1)
        result = from_powers(
            nn, {name: _power(density, step, *band) for name, band in bands.items()}
        )
        for name in MAIN_BANDS:
            if is_sampled(nn, name):
                result[f"{name}_peak"] = _peak(density, step, *bands[name])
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
