from ._breathing import breathing as breathing, breathing_rate as breathing_rate
from ._confusion import confusion_matrix as confusion_matrix
from ._ecg import ecg as ecg
from ._frequency import spectrum as spectrum, wavelet_power as wavelet_power
from ._hrv import dfa as dfa, poincare as poincare, tachogram as tachogram
from ._shock import mvmd as mvmd, shock_advice as shock_advice
