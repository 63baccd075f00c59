"""Grids of runs against their flows, their stored results, and where they are computed."""

from fwflow.sweeps.result import Sweep
from fwflow.sweeps.sweep import load_sweep, sweep

__all__ = ["Sweep", "load_sweep", "sweep"]
