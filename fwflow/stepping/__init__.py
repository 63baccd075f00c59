"""The loops that drive a method, and what they record."""

from fwflow.stepping.run import Run
from fwflow.stepping.solve import solve

__all__ = ["Run", "solve"]
