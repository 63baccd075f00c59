"""The folder that a command writes its results to."""

from collections.abc import Iterable
from pathlib import Path

from fwflow.errors import InputError


def prepare_output(folder: Path, names: Iterable[str]) -> Path:
    """Create `folder`, and refuse it if writing these file names would overwrite anything."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"--out {folder} is a file. Give a folder.")
    if taken := [name for name in names if (folder / name).exists()]:
        raise InputError(
            f"--out {folder} already holds {', '.join(taken)}. Choose another folder, or move "
            "those results away."
        )
    folder.mkdir(parents=True, exist_ok=True)
    return folder
