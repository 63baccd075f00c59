"""The output folder. Its manifest says which files are ours, and only those are replaced."""

import json
import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fwflow.errors import InputError, warn
from fwflow.reproduce.claims import COLUMNS, claim_rows
from fwflow.reproduce.outcome import FORMAT, Outcome, Record
from fwflow.reproduce.page import page
from fwflow.sweeps.files import table_bytes, write_atomically

MANIFEST, TABLE, PAGE = "reproduce.json", "claims.csv", "index.html"
_SUFFIXES = ("png", "pdf", "json")
_SHOWN = ("name", "title", "paper", "source", "quick", "stand_in", "caption", "notes",
          "warnings", "claims")  # fmt: skip


class Folder:
    def __init__(self, path: Path) -> None:
        self.path = path.expanduser()
        self.sizes: dict[str, str] = {}  # of the experiments that have files here
        self.failures: dict[str, str] = {}  # of those whose last attempt failed

    @contextmanager
    def claim(self, names: Collection[str], quick: bool) -> Iterator[None]:
        """Hold the folder for these experiments, and sum it up at the end, even after Ctrl-C."""
        self._refuse_losses(names, quick)  # before a lock is left in a folder that is not ours
        lock = FileLock(self.path / ".reproduce.lock", timeout=0)
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            lock.acquire()
        except OSError as error:
            cause = "is in use by another run" if isinstance(error, Timeout) else "is not writable"
            raise InputError(f"--out {self.path} {cause}. Choose another folder.") from None
        try:
            self._refuse_losses(names, quick)
            self._write_manifest()
            try:
                yield
            finally:
                self._sum_up()
        finally:
            lock.release()

    def store(self, outcome: Outcome) -> None:
        """A failure leaves the files of an earlier success as they are."""
        name = outcome.name
        if outcome.error is not None:
            self.failures[name] = outcome.error
            self._write_manifest()
            return
        self.failures.pop(name, None)
        self.sizes[name] = "quick" if outcome.record["quick"] else "full"
        self._write_manifest()  # first, so that a killed run leaves no file that seems foreign
        files = {**outcome.pictures, "json": json.dumps(outcome.record, allow_nan=False).encode()}
        for suffix, contents in files.items():
            write_atomically(self.path / f"{name}.{suffix}", contents)

    def records(self) -> list[Record]:
        """Of every experiment here whose record and picture are intact, without their numbers."""
        self._read_manifest()
        records = []
        for name in self.sizes:
            record = _read_json(self.path / f"{name}.json")
            is_whole = record.get("name") == name and record.keys() >= set(_SHOWN)
            if is_whole and (self.path / f"{name}.png").is_file():
                records.append({key: record[key] for key in _SHOWN})
            else:
                message = f"{self.path}: the files of {name} are missing or damaged. Run it again."
                warn(message)
        return records

    def _refuse_losses(self, names: Collection[str], quick: bool) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"--out {self.path} is a file. Give a folder.")
        new = [] if self._read_manifest() else [MANIFEST, TABLE, PAGE]
        new += [f"{name}.{end}" for name in names if name not in self.sizes for end in _SUFFIXES]
        if taken := [file for file in new if os.path.lexists(self.path / file)]:
            raise InputError(
                f"--out {self.path} holds {_some(taken)}, which this command has no record of "
                "writing. Choose another folder, or move those files away."
            )
        full = [n for n in names if self.sizes.get(n) == "full" and self._has_files(n)]
        if quick and full:
            raise InputError(
                f"--out {self.path} holds full-size results of {_some(full)}, which --quick would "
                "replace by small ones. Choose another folder."
            )

    def _has_files(self, name: str) -> bool:
        return any((self.path / f"{name}.{suffix}").exists() for suffix in _SUFFIXES)

    def _read_manifest(self) -> bool:
        """False if there is none that this command wrote."""
        manifest = _read_json(self.path / MANIFEST)
        if manifest.get("command") != "fwflow reproduce":
            return False
        sizes, failures = manifest.get("experiments"), manifest.get("failures")
        if manifest.get("format") != FORMAT or not (
            isinstance(sizes, dict) and isinstance(failures, dict)
        ):
            raise InputError(
                f"{self.path / MANIFEST} is not in format {FORMAT}, which this version of fwflow "
                "writes. Choose another folder."
            )
        self.sizes, self.failures = sizes, failures
        return True

    def _write_manifest(self) -> None:
        manifest = {"format": FORMAT, "command": "fwflow reproduce", "experiments": self.sizes}
        text = json.dumps({**manifest, "failures": self.failures}, indent=1)
        write_atomically(self.path / MANIFEST, text.encode())

    def _sum_up(self) -> None:
        records = self.records()
        pictures = {r["name"]: (self.path / f"{r['name']}.png").read_bytes() for r in records}
        write_atomically(self.path / TABLE, table_bytes(COLUMNS, claim_rows(records)))
        text = page(records, pictures, self.failures)
        write_atomically(self.path / PAGE, text.encode(errors="backslashreplace"))


def _read_json(path: Path) -> dict[str, Any]:
    try:
        contents = json.loads(path.read_bytes())
    except (OSError, ValueError):
        return {}
    return contents if isinstance(contents, dict) else {}


def _some(names: list[str]) -> str:
    return ", ".join(names[:3]) + (f" and {len(names) - 3} more" if len(names) > 3 else "")
