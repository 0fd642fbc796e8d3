from ._beat_files import BEAT_COLUMNS as BEAT_COLUMNS
from ._beats import (
    AAMI as AAMI,
    Beats as Beats,
    beats_of as beats_of,
    labels_from_classes as labels_from_classes,
    with_gaps as with_gaps,
)
from ._channels import (
    MV_PER_UNIT as MV_PER_UNIT,
    SignalKind as SignalKind,
    find_channel as find_channel,
    is_lead_name as is_lead_name,
    kind_of as kind_of,
    lead_rank as lead_rank,
    listed as listed,
    may_be_voltage as may_be_voltage,
    millivolts_per_unit as millivolts_per_unit,
    named_kind as named_kind,
    plain as plain,
)
from ._checks import (
    Array as Array,
    as_vector as as_vector,
    read_only as read_only,
    require_between as require_between,
    require_choice as require_choice,
    require_count as require_count,
    require_positive as require_positive,
)
from ._clock import (
    UNKNOWN_DATE as UNKNOWN_DATE,
    Moment as Moment,
    as_seconds as as_seconds,
    clock_text as clock_text,
    occurrences as occurrences,
)
from ._ecg import ECG as ECG, ECGLike as ECGLike, as_ecg as as_ecg, wrap_ecg as wrap_ecg
from ._errors import (
    DataWarning as DataWarning,
    FileError as FileError,
    InputError as InputError,
    Notice as Notice,
    collect_notices as collect_notices,
    import_extra as import_extra,
    notify as notify,
    warn_data as warn_data,
)
from ._files import (
    PathLike as PathLike,
    atomic_write as atomic_write,
    require_a_place as require_a_place,
)
from ._format import duration_text as duration_text, number_text as number_text
from ._limits import (
    MAX_DURATION_S as MAX_DURATION_S,
    MAX_INTERVALS as MAX_INTERVALS,
    MAX_SAMPLES as MAX_SAMPLES,
)
from ._progress import progress_bar as progress_bar
from ._recording import (
    Lead as Lead,
    Recording as Recording,
    as_recording as as_recording,
    is_marked_bad as is_marked_bad,
    select_leads as select_leads,
)
from ._rr import (
    LABELS as LABELS,
    RRLike as RRLike,
    RRSeries as RRSeries,
    RRUnit as RRUnit,
    as_rr as as_rr,
    checked_labels as checked_labels,
    run_edges as run_edges,
    unchecked_rr as unchecked_rr,
)
from ._signal import (
    Signal as Signal,
    StoredSamples as StoredSamples,
    ecg_of as ecg_of,
    in_millivolts as in_millivolts,
    signal_of as signal_of,
    stored_ecg as stored_ecg,
    wrap_signal as wrap_signal,
)
from ._spans import (
    EXCLUDED as EXCLUDED,
    UNREADABLE as UNREADABLE,
    Annotations as Annotations,
    Spans as Spans,
    as_spans as as_spans,
    events_of as events_of,
    labelled as labelled,
    overlaps as overlaps,
    spans_of as spans_of,
    union as union,
    without as without,
)
from ._species import (
    SPECIES as SPECIES,
    Species as Species,
    SpeciesName as SpeciesName,
    get_species as get_species,
    suggest_species as suggest_species,
)
from ._types import (
    BoolArray as BoolArray,
    FloatArray as FloatArray,
    IntArray as IntArray,
    LabelArray as LabelArray,
)
from ._units import (
    LIGHT_MM_PER_S as LIGHT_MM_PER_S,
    MS_PER_MINUTE as MS_PER_MINUTE,
    MS_PER_S as MS_PER_S,
)
from ._waveform import looks_like_ecg as looks_like_ecg
