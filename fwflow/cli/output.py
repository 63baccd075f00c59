"""The folder that a command writes its results to."""

from collections.abc import Iterable
from pathlib import Path

from fwflow.errors import InputError


def refuse_taken(folder: Path, names: Iterable[str]) -> None:
    """Refuse `folder` if writing these file names there would overwrite anything."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Give a folder.")
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(
            f"--out {folder} already holds {', '.join(taken)}. Choose another folder, or move "
            "those results away."
        )


def prepare_output(folder: Path, names: Iterable[str]) -> Path:
    """Create `folder`, unless `refuse_taken` objects."""
    refuse_taken(folder, names)
    folder.mkdir(parents=True, exist_ok=True)
    return folder
