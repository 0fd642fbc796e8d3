from ._analyze import analyze as analyze, analyze_corrected as analyze_corrected
from ._events import Events as Events
from ._result import Analysis as Analysis
from ._saving import (
    SAVED_SUFFIX as SAVED_SUFFIX,
    is_saved_analysis as is_saved_analysis,
    load_analysis as load_analysis,
    load_corrections as load_corrections,
    saved_analyses as saved_analyses,
    saved_path as saved_path,
    source_of_saved as source_of_saved,
)
from ._stages import Source as Source, find_beats as find_beats, open_source as open_source
from ._summary import (
    GOOD_COVERAGE as GOOD_COVERAGE,
    GOOD_REMOVED as GOOD_REMOVED,
    HEADLINE_UNITS as HEADLINE_UNITS,
    POOR_COVERAGE as POOR_COVERAGE,
    Verdict as Verdict,
    aligned as aligned,
    coverage as coverage,
    edit_counts as edit_counts,
    edits_text as edits_text,
    fact_rows as fact_rows,
    feature_rows as feature_rows,
    labels_were_given as labels_were_given,
    signal_text as signal_text,
    title as title,
    verdict as verdict,
)
