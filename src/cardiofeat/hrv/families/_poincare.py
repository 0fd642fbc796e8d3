"""The shape of the plot of each interval against the next."""

import math

from .._tachogram import Tachogram, sample_sd, shared
from ._definition import Feature, Values, log, measures, ratio


@measures(
    Feature(
        "sd1",
        "ms",
        "Standard deviation (ddof 1) of (x[i+1] − x[i]) / √2: the width of the Poincaré plot.",
        kubios="The mean difference is not subtracted.",
    ),
    Feature(
        "sd2",
        "ms",
        "Standard deviation (ddof 1) of (x[i+1] + x[i]) / √2: the length of the Poincaré plot.",
    ),
    Feature("sd2_sd1", "ratio", "sd2 / sd1."),
    Feature("ellipse_area", "ms²", "π · sd1 · sd2."),
    Feature("sd1_sd2", "ratio", "sd1 / sd2."),
    family="poincare",
    reference="Brennan, Palaniswami & Kamen 2001",
    min_intervals=3,
)
def _ellipse(nn: Tachogram) -> Values:
    sd1, sd2 = sd1_and_sd2(nn)
    return {
        "sd1": sd1,
        "sd2": sd2,
        "sd2_sd1": ratio(sd2, sd1),
        "ellipse_area": math.pi * sd1 * sd2,
        "sd1_sd2": ratio(sd1, sd2),
    }


@measures(
    Feature("csi", "ratio", "Cardiac sympathetic index L / T, with L = 4 · sd2 and T = 4 · sd1."),
    Feature("cvi", "log10(ms²)", "Cardiac vagal index log10(L · T)."),
    Feature("csi_modified", "ms", "Modified cardiac sympathetic index L² / T."),
    family="poincare",
    reference="Toichi et al. 1997; Jeppesen et al. 2014",
    min_intervals=3,
)
def _lorenz_indices(nn: Tachogram) -> Values:
    width, length = (4 * sd for sd in sd1_and_sd2(nn))
    return {
        "csi": ratio(length, width),
        "cvi": log(length * width) / math.log(10),
        "csi_modified": ratio(length * length, width),
    }


@shared
def sd1_and_sd2(nn: Tachogram) -> tuple[float, float]:
    """Return the width and the length of the Poincaré plot in ms."""
    across = sample_sd(nn.differences)
    if nn.kubios and len(nn.differences) > 1:
        across = math.sqrt((nn.differences**2).sum() / (len(nn.differences) - 1))
    return across / math.sqrt(2), sample_sd(nn.pairs.sum(axis=0)) / math.sqrt(2)
