"""The intervals and settings behind an HRV plot."""

from typing import TypeAlias

from cardiofeat._analysis import Analysis
from cardiofeat.core import RRLike, RRSeries, as_rr
from cardiofeat.hrv import Settings, as_settings

Measured: TypeAlias = Analysis | RRLike


def measured(source: Measured, settings: Settings | None) -> tuple[RRSeries, Settings]:
    """Return what an analysis measured, or the intervals as they are."""
    if isinstance(source, Analysis):
        return source.nn, as_settings(settings or source.settings)
    return as_rr(source), as_settings(settings)
