"""The formats of ECG carts and of laboratory software, in the order in which they are tried."""

from .._format import Format
from ._aecg import AECG
from ._bids import BIDS
from ._dicom import DICOM
from ._mat import MAT
from ._mne import BRAINVISION, FIF
from ._muse import MUSE
from ._philips import PHILIPS
from ._scp import SCP
from ._wav import WAV
from ._xdf import XDF

# BrainVision's samples have no mark and may begin like anything, so their header is asked first.
FORMATS: tuple[Format, ...] = (
    BRAINVISION,
    DICOM,
    SCP,
    AECG,
    MUSE,
    PHILIPS,
    WAV,
    MAT,
    XDF,
    FIF,
    BIDS,
)
