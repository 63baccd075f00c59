from .catalogue import PROBLEMS, MissingDataError
from .dataset import Dataset
from .loading import load_data
from .problems import load_problem

__all__ = ["PROBLEMS", "Dataset", "MissingDataError", "load_data", "load_problem"]
