from ._advise import advise as advise, shipped_advisor as shipped_advisor
from ._advisor import ShockAdvisor as ShockAdvisor
from ._segments import preprocess as preprocess
from .advisors._embedded import C_CONSTANTS as C_CONSTANTS
from .decomposition._mvmd import MVMDResult as MVMDResult, mvmd as mvmd
from .decomposition._vmd import VMDResult as VMDResult, vmd as vmd
from .feature_sets._published import feature_table as feature_table, features as features
