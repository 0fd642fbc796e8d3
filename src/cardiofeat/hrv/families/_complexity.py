"""General measures of signal complexity, from antropy."""

from itertools import pairwise

import numpy as np

from cardiofeat.core import FloatArray

from .._tachogram import TOLERANCE_MS, Tachogram
from ._definition import Feature, Values, measures

_SHORTEST_RUN = 30


@measures(
    Feature(
        "permutation_entropy",
        "ratio",
        "Entropy of the orderings of three successive intervals, from 0 to 1. Like all of this "
        f"family, it is averaged by length over the gapless runs of {_SHORTEST_RUN} or more.",
    ),
    Feature("spectral_entropy", "ratio", "Entropy of the periodogram by beat number, from 0 to 1."),
    Feature(
        "svd_entropy",
        "ratio",
        "Entropy of the singular values of the three-beat embedding of the intervals, from 0 to 1.",
    ),
    Feature(
        "hjorth_mobility", "ratio", "SD of the successive differences over that of the series."
    ),
    Feature("hjorth_complexity", "ratio", "Mobility of the differences over that of the series."),
    Feature("petrosian_dimension", "dimension", "Fractal dimension from the number of turns."),
    family="complexity",
    reference="antropy (Vallat)",
    min_intervals=_SHORTEST_RUN,
    default=False,
)
def _complexity(nn: Tachogram) -> Values:
    runs = [nn.values[first:stop] for first, stop in pairwise(nn.edges)]
    runs = [run for run in runs if len(run) >= _SHORTEST_RUN and np.ptp(run) > TOLERANCE_MS]
    results = [_of_run(run) for run in runs]
    lengths = [len(run) for run in runs]
    names = results[0] if results else ()
    return {name: np.average([one[name] for one in results], weights=lengths) for name in names}


def _of_run(run: FloatArray) -> dict[str, float]:
    # Importing antropy compiles its kernels, which takes seconds: hence a family on request.
    import antropy

    mobility, complexity = antropy.hjorth_params(run)
    return {
        "permutation_entropy": antropy.perm_entropy(run, order=3, normalize=True),
        "spectral_entropy": antropy.spectral_entropy(run, sf=1, method="fft", normalize=True),
        "svd_entropy": antropy.svd_entropy(run, order=3, normalize=True),
        "hjorth_mobility": mobility,
        "hjorth_complexity": complexity,
        "petrosian_dimension": antropy.petrosian_fd(run),
    }
