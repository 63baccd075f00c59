"""The files of a sweep's folder. Each appears whole or not at all, and none holds a pickle."""

import csv
import io
import json
import os
import uuid
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from fwflow.errors import FwflowError
from fwflow.sweeps.tasks import Record

FORMAT = 1
UNFINISHED = ".fwflow-unfinished-"  # starts the name of a file that is being written


def write_atomically(path: Path, contents: bytes) -> None:
    temporary = path.with_name(UNFINISHED + uuid.uuid4().hex)
    try:
        with temporary.open("wb") as file:
            file.write(contents)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    except OSError as error:
        raise FwflowError(
            f"{path} could not be written ({error.strerror or error}). The runs stored so far are "
            "kept: free some space or mend the permissions, and repeat the command."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_record(path: Path, record: Record, origin: dict[str, Any]) -> None:
    """An .npz file of the curves, with all else as JSON text in its entry `about`."""
    own = {name: getattr(record, name) for name in ("figures", "reason", "retry", "versions")}
    about = json.dumps({"format": FORMAT, "record": path.stem, **origin, **own})
    arrays: dict[str, Any] = {"about": np.array(about.encode()), **record.curves}
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    write_atomically(path, buffer.getvalue())


def read_record(path: Path, sweep_id: str) -> Record | None:
    """None if the file is damaged, which its checksums show, or belongs to another sweep."""
    contents = path.read_bytes()
    try:
        with np.load(io.BytesIO(contents), allow_pickle=False) as archive:
            curves = {name: archive[name] for name in archive.files}
        about = json.loads(curves.pop("about").item())
        if (about["sweep"], about["record"], about["curves"]) != (sweep_id, path.stem, [*curves]):
            return None
        return Record(about["figures"], curves, about["reason"], about["retry"], about["versions"])
    except Exception:  # the zip, .npy and JSON readers each have errors of their own
        return None


def table_bytes(columns: Sequence[str], rows: Iterable[dict[str, Any]]) -> bytes:
    """CSV, with every digit of each number, and an empty cell where there is none."""
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(columns)
    writer.writerows([_cell(row[column]) for column in columns] for row in rows)
    return text.getvalue().encode(errors="backslashreplace")


def _cell(value: Any) -> Any:
    # A spreadsheet would run such text as a formula.
    is_risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_risky else value
