from ._missing import bridged as bridged, with_samples as with_samples
from ._running import (
    running_mean as running_mean,
    running_median as running_median,
    running_quantiles as running_quantiles,
)
