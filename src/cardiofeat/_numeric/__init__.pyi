from ._complexity import (
    GAP_SYMBOL as GAP_SYMBOL,
    count_matches as count_matches,
    count_phrases as count_phrases,
    lempel_ziv_phrases as lempel_ziv_phrases,
    sample_entropy as sample_entropy,
)
from ._missing import bridged as bridged, with_samples as with_samples
from ._running import (
    running_mean as running_mean,
    running_median as running_median,
    running_quantiles as running_quantiles,
)
