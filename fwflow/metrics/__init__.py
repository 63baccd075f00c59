"""Measurements of a path."""

from fwflow.metrics.zigzag import PathMeter, zigzag_energy

__all__ = ["PathMeter", "zigzag_energy"]
