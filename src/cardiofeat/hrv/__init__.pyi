from ._catalog import GROUPS as GROUPS, Include as Include, catalog as catalog, select as select
from ._features import (
    features as features,
    frequency_domain as frequency_domain,
    nonlinear as nonlinear,
    poincare as poincare,
    spectrum as spectrum,
    time_domain as time_domain,
    wavelet as wavelet,
)
from ._settings import Settings as Settings, as_settings as as_settings
from ._tachogram import Tachogram as Tachogram
from ._thresholds import dfa_thresholds as dfa_thresholds
from ._transformer import HRVFeatures as HRVFeatures
from ._windowed import windowed as windowed
from ._workers import require_jobs as require_jobs
from .families._fractal import fluctuation as fluctuation
from .spectra._fourier import Spectrum as Spectrum, welch_segment as welch_segment
from .spectra._wavelet import band_waves as band_waves
