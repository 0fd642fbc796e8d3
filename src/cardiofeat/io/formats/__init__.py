"""Every format that is read, in the order in which they are tried."""

from . import _carts_and_labs
from ._apple import APPLE_WATCH
from ._biopac import BIOPAC
from ._edf import EDF
from ._fit import FIT
from ._ishne import ISHNE
from ._json import JSON
from ._labchart import LABCHART
from ._openbci import OPENBCI
from ._opensignals import OPENSIGNALS
from ._polar_hrm import POLAR_HRM
from ._suunto import SUUNTO
from ._table import TABLE
from ._wfdb import WFDB, WFDB_ANNOTATIONS, header_naming
from ._wfdb_header import header_of
from ._xlsx import XLSX

# A format with a mark of its own comes before one that is told by plausible content.
FORMATS = (
    EDF,
    ISHNE,
    FIT,
    *_carts_and_labs.FORMATS,
    XLSX,
    BIOPAC,
    WFDB,
    POLAR_HRM,
    OPENSIGNALS,
    OPENBCI,
    LABCHART,
    SUUNTO,
    JSON,
    APPLE_WATCH,
    TABLE,
    WFDB_ANNOTATIONS,
)

__all__ = ["FORMATS", "TABLE", "WFDB", "WFDB_ANNOTATIONS", "XLSX", "header_naming", "header_of"]
