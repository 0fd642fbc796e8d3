from ._adaptive import (
    classify_by_timing as classify_by_timing,
    long_pauses as long_pauses,
    out_of_range as out_of_range,
)
from ._causes import (
    ATRIAL as ATRIAL,
    MISSED as MISSED,
    NORMAL as NORMAL,
    OTHER as OTHER,
    VENTRICULAR as VENTRICULAR,
    Causes as Causes,
    name_causes as name_causes,
)
from ._detrend import (
    at_beats as at_beats,
    detrend as detrend,
    normalize_heart_rate as normalize_heart_rate,
    require_smoothing as require_smoothing,
    without_trend as without_trend,
)
from ._ectopic import (
    METHODS as METHODS,
    EctopicMethod as EctopicMethod,
    find_ectopic as find_ectopic,
    interval_labels as interval_labels,
    remove_ectopic as remove_ectopic,
)
from ._resample import (
    TIME_TOLERANCE_S as TIME_TOLERANCE_S,
    EvenSeries as EvenSeries,
    even_series as even_series,
    longest_level_line as longest_level_line,
    longest_step as longest_step,
    resample as resample,
)
from ._rhythm import (
    at_fixed_rate as at_fixed_rate,
    fibrillating as fibrillating,
    impossible_rate as impossible_rate,
    median_bpm as median_bpm,
    species_options as species_options,
)
from ._timing import (
    beside as beside,
    judge_timing as judge_timing,
    opening_beats as opening_beats,
    sections as sections,
)
