"""Locally accelerated conditional gradients on the Birkhoff polytope."""

import fwflow as fw

from ._local_acceleration import compare
from .kit import Report, Setup


def run(setup: Setup) -> Report:
    side, steps = setup.size((40, 10_000), quick=(5, 150))
    where, domain = "the Birkhoff polytope", fw.Birkhoff(side)
    return compare(setup, "Figure 2", where, domain, side**2, condition=100, steps=steps)
