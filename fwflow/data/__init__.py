"""File readers and named problems."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from fwflow.data.catalogue import PROBLEMS, MissingDataError

if TYPE_CHECKING:
    from fwflow.data.dataset import Dataset
    from fwflow.data.loading import load_data
    from fwflow.data.problems import load_problem

__all__ = ["PROBLEMS", "Dataset", "MissingDataError", "load_data", "load_problem"]

# Loaded on first use, so that listing the problems does not import NumPy.
_HOME_OF = {"Dataset": "dataset", "load_data": "loading", "load_problem": "problems"}


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'fwflow.data' has no attribute {name!r}")
    return getattr(import_module(f"fwflow.data.{_HOME_OF[name]}"), name)
