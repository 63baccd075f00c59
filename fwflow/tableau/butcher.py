"""An explicit Butcher tableau with exact coefficients."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from fwflow.tableau.order import classical_order


@dataclass(frozen=True, init=False)
class Tableau:
    """An explicit Runge-Kutta method."""

    A: tuple[tuple[Fraction, ...], ...]
    b: tuple[Fraction, ...]
    nodes: tuple[Fraction, ...]
    name: str = field(compare=False)

    def __init__(self, A: Any, b: Any, nodes: Any = None, *, name: str | None = None) -> None:
        rows = tuple(tuple(map(Fraction, [*row, *[0] * (len(b) - len(row))])) for row in A)
        nodes = map(sum, rows) if nodes is None else nodes
        vars(self).update(A=rows, b=tuple(map(Fraction, b)), nodes=tuple(map(Fraction, nodes)))
        vars(self).update(name=name or "tableau")

    @property
    def stages(self) -> int:
        return len(self.b)

    @property
    def order(self) -> int:
        return classical_order(self.A, self.b)
