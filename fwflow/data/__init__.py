"""File readers and named problems."""

import lazy_loader

# Loaded on first use, so that listing the problems does not import NumPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
