from ._csv import write_csv as write_csv
from ._features import features as features
from ._paths import list_recordings as list_recordings
