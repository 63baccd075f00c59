"""Zig-zag energy and path length, accumulated in memory that does not grow with the path."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from fwflow import checks
from fwflow.errors import InputError


def zigzag_energy(xs: Any, window: int = 5) -> float:
    """The mean sideways length of a step of the path whose points are the rows of `xs`.

    The path is cut into blocks of `window` steps, and steps left over are ignored. In a block, each
    step but the first loses its component along the block's net move. A block with no net move has
    no forward direction, so its steps count in full.
    """
    points = checks.array(xs, "zigzag_energy: xs")
    points = np.atleast_1d(points)
    meter = PathMeter([window])
    meter.add(points.reshape(len(points), -1))
    if (energy := meter.energies[int(window)]) is None:
        raise InputError(
            f"zigzag_energy: xs has {len(points)} points, but a window of {window} steps needs "
            f"{window + 1}. Give a longer path or a smaller window."
        )
    return energy


class PathMeter:
    """Takes the points of a path in batches of any size."""

    def __init__(self, windows: Sequence[int]) -> None:
        self.length = 0.0
        self._windows = [checks.count(window, "the zig-zag window", 2) for window in windows]
        self._totals = dict.fromkeys(self._windows, 0.0)
        self._blocks = dict.fromkeys(self._windows, 0)
        self._steps = 0
        self._tail: np.ndarray | None = None  # the points since the oldest unfinished block began

    @property
    def energies(self) -> dict[int, float | None]:
        """By window. None where the path is shorter than the window."""
        return {w: self._totals[w] / n if (n := self._blocks[w]) else None for w in self._windows}

    def add(self, points: np.ndarray) -> None:
        """Continue the path with these rows. The first row ever added is its start."""
        old_steps = 0 if self._tail is None else len(self._tail) - 1
        path = points if self._tail is None else np.concatenate([self._tail, points])
        steps = path[1:] - path[:-1]
        squares = np.vecdot(steps, steps)
        self.length += float(np.sqrt(squares[old_steps:]).sum())
        origin = self._steps - old_steps
        self._steps = origin + len(steps)
        for window in self._blocks:
            first = self._blocks[window] * window - origin
            blocks = (len(steps) - first) // window
            last = first + blocks * window
            self._blocks[window] += blocks
            self._totals[window] += _block_energies(
                np.diff(path[first : last + 1 : window], axis=0),
                steps[first:last].reshape(blocks, window, path.shape[1])[:, 1:],
                squares[first:last].reshape(blocks, window)[:, 1:],
            )
        unfinished = max((self._steps % window for window in self._windows), default=0)
        self._tail = path[len(steps) - unfinished :].copy()

    def end_at(self, point: np.ndarray) -> None:
        """Close the path with a shortened step, which adds to the length but to no block."""
        assert self._tail is not None
        self.length += float(np.linalg.norm(point - self._tail[-1]))


def _block_energies(net: np.ndarray, steps: np.ndarray, squares: np.ndarray) -> float:
    """The sum over blocks of the mean sideways step."""
    lengths = np.sqrt(np.vecdot(net, net))
    forward = net / np.where(lengths > 0, lengths, 1.0)[:, None]
    along = np.vecdot(steps, forward[:, None])
    sideways = squares - along**2
    # Pythagoras loses half the digits of a step that is nearly straight; redo those by subtraction.
    block, step = np.nonzero(sideways < 1e-5 * squares)
    rest = steps[block, step] - along[block, step, None] * forward[block]
    sideways[block, step] = np.vecdot(rest, rest)
    return float(np.sqrt(sideways).sum()) / steps.shape[1]
