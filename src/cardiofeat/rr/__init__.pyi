from ._adaptive import classify_by_timing as classify_by_timing
from ._causes import (
    NORMAL as NORMAL,
    OTHER as OTHER,
    VENTRICULAR as VENTRICULAR,
    as_labels as as_labels,
)
from ._detrend import (
    at_beats as at_beats,
    detrend as detrend,
    require_smoothing as require_smoothing,
    without_trend as without_trend,
)
from ._ectopic import (
    METHODS as METHODS,
    EctopicMethod as EctopicMethod,
    find_ectopic as find_ectopic,
    interval_labels as interval_labels,
    normal_intervals as normal_intervals,
    remove_ectopic as remove_ectopic,
    verdict as verdict,
)
from ._normalize import normalize_heart_rate as normalize_heart_rate
from ._rate import (
    impossible_rate as impossible_rate,
    median_bpm as median_bpm,
    species_options as species_options,
)
from ._resample import (
    TIME_TOLERANCE_S as TIME_TOLERANCE_S,
    EvenSeries as EvenSeries,
    even_series as even_series,
    longest_level_line as longest_level_line,
    longest_step as longest_step,
    resample as resample,
)
from ._rhythm import at_fixed_rate as at_fixed_rate, fibrillating as fibrillating
