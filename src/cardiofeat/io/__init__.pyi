from ._columns import Column as Column
from ._dropouts import sampling_step as sampling_step, with_dropouts as with_dropouts
from ._names import role_of as role_of, seconds_per_unit as seconds_per_unit
from ._read import (
    naming_file as naming_file,
    read_ecg as read_ecg,
    read_recording as read_recording,
    read_rr as read_rr,
    recording_request as recording_request,
)
from ._request import ECGUnit as ECGUnit
from ._table import Table as Table
from ._wfdb import parts_of_records as parts_of_records
from ._wfdb_header import header_of as header_of
