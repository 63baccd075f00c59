"""Locates the folders that ship with the package."""

from pathlib import Path


def bundled(folder: str) -> Path:
    """`tableaus` or `experiments`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parent
    return package / folder if (package / folder).is_dir() else package.parent / folder
