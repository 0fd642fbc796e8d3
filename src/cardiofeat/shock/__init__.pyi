from ._advise import advise as advise, shipped_advisor as shipped_advisor
from ._advisor import ShockAdvisor as ShockAdvisor
from ._embedded import COARSE_MICROVOLTS as COARSE_MICROVOLTS, EmbeddedAdvisor as EmbeddedAdvisor
from ._features import feature_table as feature_table, features as features
from ._mvmd import MVMDResult as MVMDResult, mvmd as mvmd
from ._preprocess import preprocess as preprocess
from ._segments import SEGMENT_S as SEGMENT_S
from ._vmd import VMDResult as VMDResult, vmd as vmd
from ._waveform import (
    ASYSTOLE_MICROVOLTS as ASYSTOLE_MICROVOLTS,
    FLAT_MICROVOLTS as FLAT_MICROVOLTS,
    WaveformForest as WaveformForest,
)
