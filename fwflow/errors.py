"""The errors and the warning that fwflow raises. Each message names place, cause and remedy."""

import sys
import warnings
from collections.abc import Iterable
from difflib import get_close_matches


class FwflowError(Exception):
    """Base of every error that fwflow raises on purpose."""


class InputError(FwflowError, ValueError):
    """An argument or a file cannot be used as given."""


class NumericalError(FwflowError, ArithmeticError):
    """A computation broke down or ran out of its budget."""


class FwflowWarning(UserWarning):
    """The computation goes on, but its result needs care."""


def warn(message: str) -> None:
    """Issue an `FwflowWarning` that points at the line of the caller's own code."""
    level, frame = 1, sys._getframe()
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("fwflow."):
        level, frame = level + 1, frame.f_back
    warnings.warn(message, FwflowWarning, stacklevel=level)


def unknown_name(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the `known` ones."""
    choices = list(known)
    close = get_close_matches(str(name), choices, n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices)}.")
