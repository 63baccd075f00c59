"""What a loop hands back each time that it has run for a while."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass
class Batch:
    """The state at each of a list of stops, cut short if the gap reached its tolerance."""

    steps: np.ndarray
    xs: Any  # an array with a row for each stop, or a list of low-rank matrices
    coordinates: np.ndarray  # what the path is measured in: xs, or their observed entries
    counts: np.ndarray  # a column for each of the oracle's counters
    seconds: np.ndarray  # time spent in steps since the start of the run
    converged: bool
    observed: list[dict[str, float]] = field(default_factory=list)  # at the saved stops


def batch_capacity(width: int) -> int:
    """The number of stops in a batch, such that their points stay in the processor's cache."""
    return int(np.clip(2**17 // width // 20, 1, 500)) * 20
