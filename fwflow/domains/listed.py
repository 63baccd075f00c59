"""Polytopes whose vertices can be numbered."""

from abc import abstractmethod
from typing import Any

import numpy as np

from fwflow.backend import Array
from fwflow.domains.base import BaseDomain


class ListedPolytope(BaseDomain):
    """A polytope with few enough vertices to score them all."""

    is_polytope = True

    @abstractmethod
    def scores(self, gradient: Array) -> Array:
        """⟨gradient, v⟩ for every vertex v, in the order of their numbers."""

    @abstractmethod
    def numbered_atom(self, number: Array, dimension: int) -> Any:
        """The vertex with this number, as a vector or a `Spike`."""

    def best_number(self, gradient: Array) -> Array:
        """The lowest number among the vertices of least score."""
        return self.scores(gradient).argmin()

    def atom(self, gradient: Array) -> Any:
        return self.numbered_atom(self.best_number(gradient), len(gradient))

    def vertex(self, number: int, dimension: int) -> np.ndarray:
        """The vertex with this number, as a vector."""
        atom = self.numbered_atom(number, dimension)
        return atom if isinstance(atom, np.ndarray) else atom.dense()

    def label(self, number: int) -> str:
        """A short name for a vertex."""
        return f"v{number}"
