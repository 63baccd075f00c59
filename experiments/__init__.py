"""One module to a figure. `fwflow reproduce` finds them by their file names.

The first line of a module's docstring is its title, and `run(setup)` returns its `Report`. Modules
whose names start with an underscore hold what several experiments share.
"""
