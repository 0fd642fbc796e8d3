"""Features of the series once it is reduced to a few symbols."""

import math

import numpy as np

from cardiofeat._numeric import GAP_SYMBOL, count_phrases

from .._tachogram import TOLERANCE_MS, Tachogram, quantile
from ._definition import Feature, Values, measures

_WORDS = "Share of the three-beat words, over the four quartiles as symbols,"
# Gaps lower the count of whole phrases; up to this share of cut ones, by up to about 15 %.
_MOST_CUT = 1 / 3


@measures(
    Feature("symbolic_0v", "%", f"{_WORDS} with no change."),
    Feature("symbolic_1v", "%", f"{_WORDS} with one change."),
    Feature("symbolic_2lv", "%", f"{_WORDS} with two changes in the same direction."),
    Feature("symbolic_2uv", "%", f"{_WORDS} with two changes in opposite directions."),
    family="symbolic",
    reference="Porta et al. 2001; Cysarz et al. 2018",
    min_intervals=20,
)
def _words(nn: Tachogram) -> Values:
    ordered = nn.ordered if nn.values is nn.raw else np.sort(nn.values)
    limits = [quantile(ordered, share) - TOLERANCE_MS for share in (0.25, 0.5, 0.75)]
    symbols = np.searchsorted(limits, nn.values).astype(np.float64)
    first, second, third = nn.stretches(symbols, 3)
    if len(first) == 0:
        return {}
    turns = (second - first) * (third - second)
    flat = np.count_nonzero((first == second) & (second == third))
    alike, unlike = np.count_nonzero(turns > 0), np.count_nonzero(turns < 0)
    counts = {"0v": flat, "1v": len(first) - flat - alike - unlike, "2lv": alike, "2uv": unlike}
    return {f"symbolic_{kind}": 100 * count / len(first) for kind, count in counts.items()}


@measures(
    Feature(
        "lempel_ziv",
        "ratio",
        "Lempel-Ziv complexity: the phrases c in the sequence of being above the mean or not, "
        "as c · log2(N) / N. A phrase that a gap cuts short is not counted, and if over a third "
        "are, it is NaN.",
    ),
    family="symbolic",
    reference="Lempel & Ziv 1976",
    min_intervals=20,
)
def _lempel_ziv(nn: Tachogram) -> Values:
    if nn.is_constant:
        return {}
    symbols = (nn.centred > TOLERANCE_MS).astype(np.int8)
    if nn.has_gaps:
        symbols = np.insert(symbols, nn.edges[1:-1], GAP_SYMBOL)
    whole, cut = count_phrases(symbols)
    if cut > _MOST_CUT * (whole + cut):
        return {}
    return {"lempel_ziv": whole * math.log2(nn.count) / nn.count}
