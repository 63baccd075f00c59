"""The names of the bundled tableaus, as `fwflow list tableaus` shows them."""

from fwflow.tableau import catalogue_names

TABLEAUS = tuple(catalogue_names())
