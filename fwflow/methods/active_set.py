"""The atoms of which the iterate is a convex combination."""

import numpy as np
import scipy.sparse as sp

from fwflow.points import Point


class ActiveSet:
    """Atoms and their weights. The start counts as an atom, whether or not it is a vertex."""

    def __init__(self, start: Point) -> None:
        self.atoms: list[Point] = []
        self.weights = np.zeros(0)
        self.additions = 0
        self._keys: list[bytes] = []
        # The nonzeros of all atoms in one list, since the vertices of most polytopes have few.
        self._owners = self._indices = np.zeros(0, dtype=np.intp)
        self._entries = np.zeros(0)
        index = self._index_of(start)
        self.weights[index] = 1.0

    def __len__(self) -> int:
        return len(self.atoms)

    def worst(self, gradient: np.ndarray) -> int:
        """The position of the away atom, which has the largest ⟨gradient, atom⟩."""
        products = self._entries * gradient[self._indices]
        return int(np.bincount(self._owners, products, len(self)).argmax())

    def matrix(self) -> sp.csr_array:
        """The atoms as rows."""
        shape = (len(self), len(self.atoms[0].x))
        return sp.csr_array((self._entries, (self._owners, self._indices)), shape=shape)

    def keys(self) -> list[bytes]:
        """What identifies each atom."""
        return list(self._keys)

    def move_toward(self, atom: Point, t: float) -> None:
        """Follow x ← x + t·(atom − x)."""
        self.weights *= 1 - t
        self._give(atom, t)

    def move_away(self, position: int, t: float, drop: bool) -> None:
        """Follow x ← x + t·(x − atom)."""
        self.weights *= 1 + t
        self.weights[position] = 0.0 if drop else self.weights[position] - t
        self._prune()

    def transfer(self, position: int, atom: Point, t: float) -> None:
        """Move weight t from one atom to another."""
        self.weights[position] -= t
        self._give(atom, t)

    def _give(self, atom: Point, weight: float) -> None:
        if weight > 0:
            position = self._index_of(atom)
            self.weights[position] += weight
        self._prune()

    def _index_of(self, atom: Point) -> int:
        # The key is rounded, so that an LP solver's rounding makes no twins.
        scaled = np.round(atom.x / (size := abs(atom.x).max() or 1.0), 10)
        indices = np.flatnonzero(scaled)
        key = indices.tobytes() + scaled[indices].tobytes() + f"{size:.10e}".encode()
        if key in self._keys:
            return self._keys.index(key)
        indices = np.flatnonzero(atom.x)
        self._owners = np.append(self._owners, np.full(len(indices), len(self)))
        self._indices = np.append(self._indices, indices)
        self._entries = np.append(self._entries, atom.x[indices])
        self._keys.append(key)
        self.atoms.append(atom)
        self.weights = np.append(self.weights, 0.0)
        self.additions += 1
        return len(self) - 1

    def _prune(self) -> None:
        kept = self.weights > 0
        if kept.all():
            return
        positions, entries = np.flatnonzero(kept), kept[self._owners]
        self.atoms = [self.atoms[i] for i in positions]
        self._keys = [self._keys[i] for i in positions]
        self.weights = self.weights[kept]
        self._owners = (np.cumsum(kept) - 1)[self._owners[entries]]
        self._indices, self._entries = self._indices[entries], self._entries[entries]
