"""Heart-rate asymmetry: how slowing and speeding share the Poincaré plot."""

import math

import numpy as np

from .._tachogram import Tachogram, directions
from ._definition import Feature, Values, measures, ratio

_OF_DECELERATIONS = "The decelerations' share of the Poincaré points' summed"


@measures(
    Feature("guzik_index", "%", f"{_OF_DECELERATIONS} distances from the line of identity."),
    Feature("slope_index", "%", f"{_OF_DECELERATIONS} angles from the line of identity."),
    Feature("area_index", "%", f"{_OF_DECELERATIONS} sector areas to the line of identity."),
    Feature("porta_index", "%", "The accelerations' share of the non-zero differences."),
    family="asymmetry",
    reference="Yan et al. 2017",
    min_intervals=3,
)
def _indices(nn: Tachogram) -> Values:
    earlier, later = nn.pairs
    direction = directions(nn.differences)
    angles = np.abs(np.arctan2(later, earlier) - np.pi / 4)
    sizes = {
        "guzik_index": np.abs(nn.differences),
        "slope_index": angles,
        "area_index": angles * (earlier * earlier + later * later),
    }
    slowing, moving = direction > 0, direction != 0
    result = {
        name: ratio(100 * size[slowing].sum(), size[moving].sum()) for name, size in sizes.items()
    }
    speeding = np.count_nonzero(direction < 0)
    return result | {"porta_index": ratio(100 * speeding, np.count_nonzero(moving))}


def _parts(spread: str, share: str, variance: str) -> list[Feature]:
    """Return the entries for the two parts of one variance."""
    sides = {"dec": "decelerations", "acc": "accelerations"}
    return [
        *(
            Feature(f"{spread}_{side}", "ms", f"Root of the part of {variance} due to {beats}.")
            for side, beats in sides.items()
        ),
        *(
            Feature(
                f"{share}_{side}", "ratio", f"{spread}_{side}² / ({spread}_dec² + {spread}_acc²)."
            )
            for side in sides
        ),
    ]


@measures(
    *_parts("sd1", "c1", "the variance about the line of identity"),
    *_parts("sd2", "c2", "the variance along the line of identity (points on it count half)"),
    *_parts("sdnn", "c", "the mean of the variances about and along the line of identity"),
    family="asymmetry",
    reference="Piskorski & Guzik 2011",
    min_intervals=3,
)
def _variance_parts(nn: Tachogram) -> Values:
    count = len(nn.differences)
    if count < 2:
        return {}
    slowing = (1 + directions(nn.differences)) / 2
    sides = np.array([slowing, 1 - slowing]) / (2 * (count - 1))
    sums = nn.pairs.sum(axis=0)
    sums -= sums[0]
    across = sides @ nn.differences**2
    along = sides @ (sums - sums.sum() / count) ** 2
    result = {}
    for spread, share, (dec, acc) in (
        ("sd1", "c1", across),
        ("sd2", "c2", along),
        ("sdnn", "c", (across + along) / 2),
    ):
        result[f"{spread}_dec"], result[f"{spread}_acc"] = math.sqrt(dec), math.sqrt(acc)
        result[f"{share}_dec"], result[f"{share}_acc"] = (
            ratio(dec, dec + acc),
            ratio(acc, dec + acc),
        )
    return result
