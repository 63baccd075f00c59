"""Solutions of the Frank-Wolfe and averaged Frank-Wolfe differential inclusions."""

from fwflow.flows.flow import Event, Flow
from fwflow.flows.integrate import integrate, solver_names

__all__ = ["Event", "Flow", "integrate", "solver_names"]
