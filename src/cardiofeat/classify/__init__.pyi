from ._convert import as_trained as as_trained, assemble as assemble, flat_steps as flat_steps
from ._evaluate import Evaluation as Evaluation, evaluate as evaluate
from ._folds import Split as Split, inner_splits as inner_splits
from ._forward import ForwardSelector as ForwardSelector
from ._genetic import GeneticSelector as GeneticSelector
from ._pipelines import knn as knn, mlp as mlp, random_forest as random_forest
from ._predictors import Neighbors as Neighbors
from ._steps import Columns as Columns
from ._tables import encode_targets as encode_targets
from ._trained import TrainedClassifier as TrainedClassifier
