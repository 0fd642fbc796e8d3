from ._rate import breathing_rate as breathing_rate
from ._respiration import Respiration as Respiration, respiration as respiration
from ._typical import typical_rate as typical_rate
