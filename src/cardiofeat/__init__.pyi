from . import (
    beats as beats,
    classify as classify,
    cohort as cohort,
    datasets as datasets,
    edr as edr,
    export as export,
    hrv as hrv,
    io as io,
    paf as paf,
    plot as plot,
    preprocess as preprocess,
    radar as radar,
    report as report,
    rr as rr,
    shock as shock,
    simulate as simulate,
)
from ._analysis import Analysis as Analysis, analyze as analyze, load_analysis as load_analysis
from ._models import load_model as load_model, save_model as save_model
from .beats import extract_rr as extract_rr, find_beats as find_beats
from .core import (
    ECG as ECG,
    Annotations as Annotations,
    Beats as Beats,
    DataWarning as DataWarning,
    InputError as InputError,
    Notice as Notice,
    Recording as Recording,
    RRSeries as RRSeries,
    Signal as Signal,
)
from .io import (
    read as read,
    read_annotations as read_annotations,
    read_beats as read_beats,
    read_ecg as read_ecg,
    read_rr as read_rr,
)
from .rr import (
    find_ectopic as find_ectopic,
    normalize_heart_rate as normalize_heart_rate,
    remove_ectopic as remove_ectopic,
)

__version__: str
