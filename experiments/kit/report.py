"""What an experiment returns: a figure, its caption, and the claims that it tests."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from .figure import Figure


class Paper(StrEnum):
    """The sources, in the order in which the results are shown."""

    DISCRETIZATION = "Reducing Discretization Error in the Frank-Wolfe Method"
    NO_ZIGZAG = (
        "Continuous Time Frank-Wolfe Does Not Zig-Zag, But Multistep Methods Do Not Accelerate"
    )
    MOMENTUM = "A Momentum-Guided Frank-Wolfe Algorithm"
    RESTARTING = "Restarting Frank-Wolfe"
    LOCALLY_ACCELERATED = "Locally Accelerated Conditional Gradients"
    OURS = "Further experiments"


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement, and the outcome of its rule in each case that was tried."""

    statement: str
    rule: str  # what one case must meet, and what the cases are
    measurement: str
    passed: Sequence[Any]  # true or false for each case
    paper: Paper | None = None  # if it is not the paper of the figure

    @property
    def verdict(self) -> str:
        if len(self.passed) == 0:
            raise ValueError(f"the claim {self.statement!r} was tried on no case.")
        if all(self.passed):
            return "holds"
        return "holds in part" if any(self.passed) else "does not hold here"


@dataclass(frozen=True, kw_only=True)
class Report:
    paper: Paper
    source: str  # the place in the paper, such as "Figure 2"; empty if there is none
    figure: Figure
    caption: str  # what is drawn, with the settings and which of them are our choice
    claims: Sequence[Claim] = ()
    numbers: Mapping[str, Any] = field(default_factory=dict)  # besides those that are drawn


def listed(values: Mapping[Any, Any], spec: str = ".3g") -> str:
    """Named numbers for a measurement, such as "euler: −1.00; rk4: −0.98"."""
    return "; ".join(f"{name}: {_number(value, spec)}" for name, value in values.items())


def _number(value: Any, spec: str) -> str:
    if value is None or value != value:
        return "none"
    return value if isinstance(value, str) else format(value, spec).replace("-", "−")
