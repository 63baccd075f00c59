"""Discrete methods, each an `init` and a `step`."""

from fwflow.methods.base import Method
from fwflow.methods.names import as_method, split_methods

__all__ = ["Method", "as_method", "split_methods"]
