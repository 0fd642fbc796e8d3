from ._estimator import Estimator as Estimator
from ._forest import LEAF as LEAF, Forest as Forest
from ._model_file import (
    NewerModelError as NewerModelError,
    State as State,
    damaged as damaged,
    read_model_file as read_model_file,
    require_array as require_array,
    write_model_file as write_model_file,
)
from ._network import (
    Network as Network,
    Singles as Singles,
    Table as Table,
    load_networks as load_networks,
    save_networks as save_networks,
)
