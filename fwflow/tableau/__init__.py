"""Butcher tableaus in exact arithmetic: reading, order, feasibility and export."""

from fwflow.tableau.butcher import Tableau
from fwflow.tableau.loading import catalogue_names, load_tableau

__all__ = ["Tableau", "catalogue_names", "load_tableau"]
