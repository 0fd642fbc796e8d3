"""Statistics of the intervals and of their successive differences."""

import math

import numpy as np

from cardiofeat._native import kernel
from cardiofeat.core import MS_PER_MINUTE, MS_PER_S, FloatArray, IntArray
from cardiofeat.rr import TIME_TOLERANCE_S

from .._tachogram import TOLERANCE_MS, Tachogram, quantile, sample_sd, shared
from ._definition import TASK_FORCE, Feature, Group, Values, log, measures, ratio

_KUBIOS_HR_BEATS = 5
# Makes the median absolute deviation of normally distributed values equal their SD.
_MAD_TO_SD = 1.4826
# A larger change from one beat to the next is taken for an artefact and anchors nothing.
_LARGEST_ANCHOR_CHANGE = 0.05


@measures(
    Feature("mean_nn", "ms", "Mean interval."),
    Feature("median_nn", "ms", "Median interval."),
    family="time",
    reference=TASK_FORCE,
)
def _level(nn: Tachogram) -> Values:
    return {"mean_nn": nn.mean, "median_nn": nn.median}


@measures(
    Feature("range_nn", "ms", "Longest interval less the shortest."),
    Feature("sdnn", "ms", "Standard deviation of the intervals (ddof 1)."),
    family="time",
    reference=TASK_FORCE,
    min_intervals=2,
)
def _spread(nn: Tachogram) -> Values:
    return {"range_nn": nn.ordered[-1] - nn.ordered[0], "sdnn": nn.sd}


@measures(
    Feature(
        "rmssd",
        "ms",
        "Root mean square of the successive differences.",
        kubios="The standard deviation (ddof 0) of the differences.",
    ),
    Feature("sdsd", "ms", "Standard deviation of the successive differences (ddof 1)."),
    Feature("nn50", "count", "Successive differences of strictly over 50 ms."),
    Feature("pnn50", "%", "nn50 as a share of all successive differences."),
    Feature("nn20", "count", "Successive differences of strictly over 20 ms."),
    Feature("pnn20", "%", "nn20 as a share of all successive differences."),
    family="time",
    reference=f"{TASK_FORCE}; Mietus et al. 2002",
    min_intervals=2,
)
def _successive(nn: Tachogram) -> Values:
    sizes = np.abs(nn.differences)
    if len(sizes) == 0:
        return {}
    over_50 = np.count_nonzero(sizes > 50 + TOLERANCE_MS)
    over_20 = np.count_nonzero(sizes > 20 + TOLERANCE_MS)
    return {
        "rmssd": rmssd(nn),
        "sdsd": sample_sd(nn.differences),
        "nn50": over_50,
        "pnn50": 100 * over_50 / len(sizes),
        "nn20": over_20,
        "pnn20": 100 * over_20 / len(sizes),
    }


@shared
def rmssd(nn: Tachogram) -> float:
    """Return RMSSD in ms."""
    differences = nn.differences
    if nn.kubios:
        return float(differences.std()) if len(differences) > 1 else math.nan
    return math.sqrt(ratio((differences * differences).sum(), len(differences)))


@measures(
    Feature("cvnn", "ratio", "sdnn / mean_nn."),
    Feature("cvsd", "ratio", "rmssd / mean_nn."),
    family="time",
    reference="Pham et al. 2021",
    min_intervals=2,
)
def _relative(nn: Tachogram) -> Values:
    return {"cvnn": nn.sd / nn.mean, "cvsd": rmssd(nn) / nn.mean}


@measures(
    Feature("mean_hr", "1/min", "Mean of the beat rates 60000 / NN.", kubios="60000 / mean_nn."),
    Feature("min_hr", "1/min", "Lowest beat rate.", kubios="Of averages over 5 beats."),
    Feature("max_hr", "1/min", "Highest beat rate.", kubios="Of averages over 5 beats."),
    Feature("sd_hr", "1/min", "Standard deviation of the beat rates (ddof 1)."),
    family="time",
    reference=TASK_FORCE,
)
def _heart_rate(nn: Tachogram) -> Values:
    rates = MS_PER_MINUTE / nn.raw
    result = {
        "mean_hr": MS_PER_MINUTE / nn.mean if nn.kubios else rates.sum() / nn.count,
        "sd_hr": sample_sd(MS_PER_MINUTE / nn.values),
    }
    if not nn.kubios:
        slowest, fastest = MS_PER_MINUTE / nn.ordered[-1], MS_PER_MINUTE / nn.ordered[0]
        return result | {"min_hr": slowest, "max_hr": fastest}
    averages = nn.stretches(rates, _KUBIOS_HR_BEATS).mean(axis=0)
    return result | ({"min_hr": averages.min(), "max_hr": averages.max()} if len(averages) else {})


def _by_segments(minutes: int, suffix: str) -> Group:
    seconds = 60.0 * minutes
    segments = f"consecutive {minutes} min segments that are at least half covered"

    @measures(
        Feature(
            f"sdann{suffix}",
            "ms",
            f"Standard deviation (ddof 1) of the mean intervals of {segments}.",
            min_duration=2 * seconds,
        ),
        Feature(
            f"sdnn_index{suffix}",
            "ms",
            f"Mean of the standard deviations (ddof 1) of {segments}.",
            min_duration=2 * seconds,
        ),
        family="time",
        reference=TASK_FORCE,
        min_intervals=4,
    )
    def compute(nn: Tachogram) -> Values:
        start = nn.series.times[0] - nn.raw[0] / MS_PER_S + TIME_TOLERANCE_S
        means, sds = _segments(nn.series.times - start, nn.raw, nn.values, seconds)
        if len(means) < 2:
            return {}
        return {f"sdann{suffix}": sample_sd(means), f"sdnn_index{suffix}": sds.sum() / len(sds)}

    return compute


@kernel
def _segments(
    elapsed: FloatArray, raw: FloatArray, values: FloatArray, seconds: float
) -> tuple[FloatArray, FloatArray]:
    """Return the mean of `raw` and the SD of `values` in each segment that is half covered."""
    means, sds = np.zeros(len(raw) // 2), np.zeros(len(raw) // 2)
    first = found = 0
    while first < len(raw):
        end = (math.floor(elapsed[first] / seconds) + 1) * seconds
        stop, total = first + 1, raw[first]
        while stop < len(raw) and elapsed[stop] < end:
            total += raw[stop]
            stop += 1
        if stop - first > 1 and total + TOLERANCE_MS >= seconds * MS_PER_S / 2:
            means[found], sds[found] = total / (stop - first), sample_sd(values[first:stop])
            found += 1
        first = stop
    return means[:found], sds[:found]


_five_minutes = _by_segments(5, "")
_two_minutes = _by_segments(2, "_2min")
_one_minute = _by_segments(1, "_1min")


@measures(
    Feature("min_nn", "ms", "Shortest interval."),
    Feature("max_nn", "ms", "Longest interval."),
    Feature("p20_nn", "ms", "20th percentile of the intervals."),
    Feature("p80_nn", "ms", "80th percentile of the intervals."),
    Feature("iqr_nn", "ms", "Interquartile range of the intervals."),
    Feature("mad_nn", "ms", "Median absolute deviation from the median, times 1.4826."),
    Feature("mcvnn", "ratio", "mad_nn / median_nn."),
    family="time",
    reference="Pham et al. 2021",
    min_intervals=2,
)
def _robust(nn: Tachogram) -> Values:
    mad = _MAD_TO_SD * quantile(np.sort(np.abs(nn.ordered - nn.median)), 0.5)
    return {
        "min_nn": nn.ordered[0],
        "max_nn": nn.ordered[-1],
        "p20_nn": quantile(nn.ordered, 0.2),
        "p80_nn": quantile(nn.ordered, 0.8),
        "iqr_nn": quantile(nn.ordered, 0.75) - quantile(nn.ordered, 0.25),
        "mad_nn": mad,
        "mcvnn": mad / nn.median,
    }


@measures(
    Feature("rmssd_log", "ln(ms)", "Natural logarithm of rmssd."),
    Feature("sdnn_rmssd", "ratio", "sdnn / rmssd."),
    family="time",
    reference="Pham et al. 2021",
    min_intervals=2,
)
def _from_rmssd(nn: Tachogram) -> Values:
    return {"rmssd_log": log(rmssd(nn)), "sdnn_rmssd": ratio(nn.sd, rmssd(nn))}


@measures(
    Feature(
        "deceleration_capacity",
        "ms",
        "Mean of (x[i] + x[i+1] − x[i−1] − x[i−2]) / 4 over the intervals x[i] that are longer "
        "than the one before, by at most 5 %.",
    ),
    Feature(
        "acceleration_capacity",
        "ms",
        "As deceleration_capacity, over the intervals that are shorter than the one before.",
    ),
    family="time",
    reference="Bauer et al. 2006",
    min_intervals=4,
)
def _capacities(nn: Tachogram) -> Values:
    return {
        "deceleration_capacity": _capacity(nn.values, nn.room, 1.0),
        "acceleration_capacity": _capacity(nn.values, nn.room, -1.0),
    }


@kernel
def _capacity(values: FloatArray, room: IntArray, direction: float) -> float:
    total = anchors = 0.0
    for i in range(2, len(values) - 1):
        change = direction * (values[i] - values[i - 1])
        largest = _LARGEST_ANCHOR_CHANGE * values[i - 1] + TOLERANCE_MS
        if room[i - 2] >= 4 and TOLERANCE_MS < change <= largest:
            total += (values[i] + values[i + 1] - values[i - 1] - values[i - 2]) / 4
            anchors += 1
    return total / anchors
