from ._convert import as_steps as as_steps, as_trained as as_trained
from ._evaluate import Evaluation as Evaluation, evaluate as evaluate
from ._folds import Split as Split, inner_splits as inner_splits
from ._forward import ForwardSelector as ForwardSelector
from ._genetic import GeneticSelector as GeneticSelector
from ._pipelines import (
    Scaling as Scaling,
    knn as knn,
    mlp as mlp,
    preparation as preparation,
    random_forest as random_forest,
)
from ._predictors import (
    Neighbors as Neighbors,
    Predictor as Predictor,
)
from ._steps import (
    Clip as Clip,
    Impute as Impute,
    Rescale as Rescale,
    Select as Select,
    Standardize as Standardize,
)
from ._subsets import SubsetScore as SubsetScore
from ._tables import encode as encode, encode_classes as encode_classes
from ._trained import TrainedClassifier as TrainedClassifier
