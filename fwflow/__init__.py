"""Continuous-time Frank-Wolfe: flows, their discretizations, and proofs of feasibility.

The names listed in `__all__` are the public interface. Submodules are private.
"""

from importlib import import_module
from typing import Any

from fwflow.errors import FwflowError, FwflowWarning, InputError, NumericalError

__version__ = "0.1.0"

# Loaded on first use, because JAX and SciPy take seconds to import.
_HOMES = {
    "objectives": "Objective Quadratic LeastSquares Logistic Huber PoweredLoss LogSumExp "
    "MatrixCompletion",
    "domains": "Domain L1Ball L2Ball LpBall NSupportBall Simplex Box ConvexHull Birkhoff "
    "Polytope NuclearBall",
    "problem": "Problem",
    "convex": "optimum",
    "tableau": "Tableau load_tableau check_feasibility",
    "methods": "Method",
    "stepping": "solve",
    "flows": "integrate",
    "metrics": "zigzag_energy",
    "sweeps": "sweep load_sweep",
    "data": "load_problem load_data MissingDataError",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = ["FwflowError", "FwflowWarning", "InputError", "NumericalError", *_HOME_OF]


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'fwflow' has no attribute {name!r}")
    return getattr(import_module(f"fwflow.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
