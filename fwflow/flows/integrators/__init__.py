"""General-purpose ODE integrators from diffrax and SciPy, applied to the flows as they are."""

from typing import TYPE_CHECKING, Any

from fwflow.errors import unknown_name

if TYPE_CHECKING:
    from fwflow.flows.flow import Flow
    from fwflow.flows.request import FlowRequest

_CLASSES = {
    "diffrax": ("Euler", "Heun", "Midpoint", "Ralston", "Bosh3", "Tsit5", "Dopri5", "Dopri8"),
    "scipy": ("RK23", "RK45", "DOP853", "Radau", "BDF", "LSODA"),
}
INTEGRATORS = tuple(name.lower() for names in _CLASSES.values() for name in names)


def find_integrator(name: str) -> tuple[str, str] | None:
    """The library and class that a name such as "tsit5" or "scipy:RK45" stands for."""
    prefix, _, plain = name.strip().lower().rpartition(":")
    for library, classes in _CLASSES.items():
        for known in classes:
            if plain == known.lower() and prefix in ("", library):
                return library, known
    return None


def solve_with(solver: Any, request: "FlowRequest") -> "Flow":
    """Solve with the integrator of this name, or with an instance of a diffrax solver."""
    from fwflow.flows.integrators.measured import measure
    from fwflow.flows.integrators.plan import Plan

    library, choice = "diffrax", solver
    if isinstance(solver, str) or not hasattr(solver, "interpolation_cls"):
        if not (found := find_integrator(str(solver))):
            from fwflow.flows.integrate import solver_names

            raise unknown_name("solver", solver, solver_names())
        library, choice = found
    name = choice if isinstance(choice, str) else type(choice).__name__
    plan = Plan(request, library, name)
    if library == "scipy":
        from fwflow.flows.integrators.with_scipy import run_scipy

        return measure(plan, run_scipy(plan))
    from fwflow.flows.integrators.with_diffrax import run_diffrax

    return measure(plan, run_diffrax(plan, choice))
