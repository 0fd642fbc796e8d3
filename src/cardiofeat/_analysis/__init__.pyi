from ._analyze import analyze as analyze
from ._events import Events as Events
from ._result import Analysis as Analysis
from ._saving import (
    SAVED_SUFFIX as SAVED_SUFFIX,
    is_saved_analysis as is_saved_analysis,
    load_analysis as load_analysis,
    saved_path as saved_path,
    source_of_saved as source_of_saved,
)
from ._summary import (
    HEADLINE_UNITS as HEADLINE_UNITS,
    Verdict as Verdict,
    coverage as coverage,
    edit_counts as edit_counts,
    edits_text as edits_text,
    fact_rows as fact_rows,
    signal_text as signal_text,
    title as title,
    verdict as verdict,
)
