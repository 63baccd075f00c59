"""Runs the bundled experiments and presents their results. Listing them loads no numerics."""

from fwflow.reproduce.catalogue import experiment_titles

__all__ = ["experiment_titles"]
