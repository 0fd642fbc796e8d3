"""The wavelet-packet transform of the evenly resampled series."""

import math
from collections.abc import Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np

from cardiofeat.core import FloatArray

from .._settings import BANDS, Band, Settings
from .._tachogram import Tachogram

# Shorter filters leak: db4 puts 13 % of a 0.1 Hz wave outside LF.
_WAVELET = "db20"
# With this mode the transform is orthogonal, so the squared coefficients add up to the power.
_MODE = "periodization"
# A node is split until each band edge is within this share of itself from a node's edge.
_EDGE_TOLERANCE = 0.03
_DEEPEST_LEVEL = 18


class _Node(NamedTuple):
    """The middle of a range of frequencies in Hz, and its low-pass and high-pass halves, if any."""

    centre: float
    children: tuple["_Node", ...]
    depth: int


def packet_squares(nn: Tachogram) -> tuple[FloatArray, list[FloatArray]]:
    """Return the middle frequency of each leaf of the tree, and its squared coefficients."""
    leaves = _leaves(*_root(nn.spectral.samples, nn.settings))
    return np.array([node.centre for node, _ in leaves]), [np.square(x, out=x) for _, x in leaves]


def band_waves(nn: Tachogram) -> tuple[FloatArray, dict[str, FloatArray]]:
    """Return the times in s, and the part of the even series in each of the four bands in ms.

    The local mean square of a wave is its band's power over time. Long gaps are NaN.
    """
    even = nn.spectral
    root, padded = _root(even.samples, nn.settings)
    waves = {}
    for name in BANDS:
        waves[name] = _project(root, padded, nn.bands[name])[: len(even.samples)]
        for first, stop in even.gaps:
            waves[name][first:stop] = np.nan
    return even.times + np.interp(even.times, nn.times, nn.series.times - nn.times), waves


def _root(samples: FloatArray, settings: Settings) -> tuple[_Node, FloatArray]:
    """Return the tree, and the samples padded with zeros so that every level halves them."""
    root = _tree(settings)
    padded = np.zeros(math.ceil(len(samples) / 2**root.depth) * 2**root.depth)
    padded[: len(samples)] = samples
    return root, padded


@lru_cache(maxsize=64)
def _tree(settings: Settings) -> _Node:
    """Halve the range of frequencies again and again, wherever a band's edge lies inside."""
    edges = {edge for band in settings._bands.values() for edge in band}

    def grow(low: float, high: float, mirrored: bool, level: int) -> _Node:
        centre = (low + high) / 2
        cut = any(low + _EDGE_TOLERANCE * at < at < high - _EDGE_TOLERANCE * at for at in edges)
        if not cut or level == _DEEPEST_LEVEL:
            return _Node(centre, (), 0)
        # Decimating a high-pass output turns its spectrum over.
        lower, upper = (low, centre), (centre, high)
        smooth = grow(*(upper if mirrored else lower), mirrored, level + 1)
        detail = grow(*(lower if mirrored else upper), not mirrored, level + 1)
        return _Node(centre, (smooth, detail), 1 + max(smooth.depth, detail.depth))

    return grow(0.0, settings.resample_rate / 2, False, 0)


@cache
def _filters() -> Any:
    import pywt

    return pywt.Wavelet(_WAVELET)


def _split(node: _Node, coefficients: FloatArray) -> Iterator[tuple[_Node, FloatArray]]:
    import pywt

    return zip(node.children, pywt.dwt(coefficients, _filters(), _MODE), strict=True)


def _leaves(node: _Node, coefficients: FloatArray) -> list[tuple[_Node, FloatArray]]:
    if not node.children:
        return [(node, coefficients)]
    return [leaf for half in _split(node, coefficients) for leaf in _leaves(*half)]


def _project(node: _Node, coefficients: FloatArray, band: Band) -> FloatArray:
    """Transform, blank the leaves outside the band, and transform back."""
    import pywt

    if not node.children:
        return coefficients if band[0] <= node.centre < band[1] else np.zeros_like(coefficients)
    kept = [_project(*half, band) for half in _split(node, coefficients)]
    return np.asarray(pywt.idwt(*kept, _filters(), _MODE))
