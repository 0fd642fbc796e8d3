from ._clock import sampling_step as sampling_step, with_dropouts as with_dropouts
from ._files import (
    files_of as files_of,
    parts_of_records as parts_of_records,
    require_not_an_input as require_not_an_input,
    why_no_recording as why_no_recording,
)
from ._format import ECGUnit as ECGUnit, recording_request as recording_request
from ._names import role_of as role_of, seconds_per_unit as seconds_per_unit
from ._read import (
    format_name as format_name,
    naming_file as naming_file,
    read as read,
    read_annotations as read_annotations,
    read_beats as read_beats,
    read_ecg as read_ecg,
    read_recording as read_recording,
    read_rr as read_rr,
)
from .formats._wfdb_annotations import Marks as Marks, read_marks as read_marks
from .formats._wfdb_header import header_of as header_of
from .text._events import annotations_of_table as annotations_of_table
from .text._table import Table as Table
