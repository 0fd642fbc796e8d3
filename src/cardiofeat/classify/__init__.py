"""Classifiers, feature selection and evaluation by subject."""

import lazy_loader

__all__ = [
    "Evaluation",
    "ForwardSelector",
    "GeneticSelector",
    "TrainedClassifier",
    "evaluate",
    "knn",
    "mlp",
    "random_forest",
]
__getattr__ = lazy_loader.attach_stub(__name__, __file__)[0]
__dir__ = __all__.copy
