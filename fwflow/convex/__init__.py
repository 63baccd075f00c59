"""Convex subproblems: the optimum of a problem, and the implicit Euler step."""

from fwflow.convex.certified import Optimum, optimum

__all__ = ["Optimum", "optimum"]
