from ._rate import breathing_rate as breathing_rate, typical_rate as typical_rate
from ._respiration import Respiration as Respiration, respiration as respiration
