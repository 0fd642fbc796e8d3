"""The parasympathetic and sympathetic indices: HRV beside the normal values of resting adults."""

import math

import numpy as np

from cardiofeat.core import MS_PER_MINUTE

from .._tachogram import Tachogram
from ._definition import Feature, Values, measures, ratio
from ._geometric import MIN_HISTOGRAM_INTERVALS, baevsky_index
from ._poincare import sd1_and_sd2
from ._time import rmssd

# Means and SDs. Nunan et al. give the mean interval, RMSSD and SDNN (50 ± 16 ms). The heart rate
# follows from the first, and the shares of SD1 and SD2 from the other two. The stress index spans
# the square roots of Baevsky's normal range, 50 to 150.
_PNS_NORMALS = np.array([(926.0, 90.0), (42.0, 15.0), (31.6, 10.2)])
_SNS_NORMALS = np.array([(64.8, 6.3), (9.7, 2.6), (68.4, 10.2)])
# Kubios does not publish its weights. These come near to its reports.
_KUBIOS_WEIGHTS = (0.45, 0.45, 0.1)
_KUBIOS_NOTE = "Weights of 0.45, 0.45 and 0.1, which approximate its unpublished ones."
_SHORTEST_S = 60.0


@measures(
    Feature(
        "pns_index",
        "SD",
        "Parasympathetic index: the mean z-score of mean_nn (926 ± 90 ms), rmssd (42 ± 15 ms) and "
        "the share of sd1 in sd1 + sd2 (31.6 ± 10.2 %). The normal values are those of short "
        "recordings of resting adults; it is NaN with the settings of another species.",
        min_duration=_SHORTEST_S,
        kubios=_KUBIOS_NOTE,
    ),
    Feature(
        "sns_index",
        "SD",
        "Sympathetic index: as pns_index, of 60000 / mean_nn (64.8 ± 6.3 a minute), stress_index "
        "in Kubios's form (9.7 ± 2.6) and the share of sd2 in sd1 + sd2 (68.4 ± 10.2 %).",
        min_duration=_SHORTEST_S,
        kubios=_KUBIOS_NOTE,
    ),
    family="autonomic",
    reference="Kubios HRV; Nunan, Sandercock & Brodie 2010",
    min_intervals=MIN_HISTOGRAM_INTERVALS,
    default=False,
)
def _indices(nn: Tachogram) -> Values:
    if not nn.settings._is_for_adults:
        return {}
    sd1, sd2 = sd1_and_sd2(nn)
    share, stress = ratio(100 * sd1, sd1 + sd2), math.sqrt(baevsky_index(nn, True))
    measured = {
        "pns_index": ((nn.mean, rmssd(nn), share), _PNS_NORMALS),
        "sns_index": ((MS_PER_MINUTE / nn.mean, stress, 100 - share), _SNS_NORMALS),
    }
    weights = _KUBIOS_WEIGHTS if nn.kubios else None
    return {
        name: np.average((values - normals[:, 0]) / normals[:, 1], weights=weights)
        for name, (values, normals) in measured.items()
    }
