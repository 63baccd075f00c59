"""Locally accelerated conditional gradients on the simplex."""

import fwflow as fw

from ._local_acceleration import compare
from .kit import Report, Setup


def run(setup: Setup) -> Report:
    n, steps = setup.size((2000, 30_000), quick=(40, 300))
    return compare(setup, "Figure 1", "the simplex", fw.Simplex(), n, condition=1000, steps=steps)
