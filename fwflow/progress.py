"""How long computations report progress."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of a piece of work and the fraction of it that is done."""


def silent(label: str, fraction: float) -> None:
    """Report nothing."""
