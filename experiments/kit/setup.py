"""What the runner tells an experiment: how large to be, where data lies, where progress goes."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

import fwflow as fw
from fwflow.progress import Progress, silent

T = TypeVar("T")


@dataclass
class Setup:
    quick: bool = False
    data_dir: Path | None = None
    progress: Progress = silent
    notes: list[str] = field(default_factory=list)  # printed on the figure itself
    uses_stand_in: bool = False

    @property
    def compiled(self) -> bool:
        """For `fw.solve`. Short runs end sooner than their compilation would."""
        return not self.quick

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def each(self, items: Iterable[T]) -> Iterator[T]:
        """The items of an experiment's main loop, with progress reported along the way."""
        items = list(items)
        for done, item in enumerate(items):
            self.progress("", done / len(items))
            yield item

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def stand_in(self, absent: str, instead: str) -> None:
        """Say on the figure, and beside its verdicts, that other data took the place of a set."""
        self.uses_stand_in = True
        self.note(f"{absent} is absent: {instead} stands in for it.")

    def problem(self, name: str, *, instead: str, **options: Any) -> Any:
        """`fw.load_problem`, on the bundled set `instead` if the file of `name` is absent."""
        return self._load(fw.load_problem, name, instead, options)

    def data(self, name: str, *, instead: str, **options: Any) -> Any:
        """`fw.load_data`, with the same stand-in."""
        return self._load(fw.load_data, name, instead, options)

    def ratings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[int, int]]:
        """Rows, columns, values and shape of MovieLens 100K, or of a stand-in on its 1-5 scale."""
        rows, columns, values, shape = self._all_ratings()
        if not self.quick:
            return rows, columns, values, shape
        corner = (rows < 40) & (columns < 40)
        return rows[corner], columns[corner], values[corner], (40, 40)

    def _all_ratings(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, tuple[int, int]]:
        try:
            data = fw.load_data("movielens", data_dir=self.data_dir)
        except fw.MissingDataError:
            self.stand_in("movielens", "a random 30% of the pixels of digits")
            pixels = np.asarray(fw.load_data("digits").A)
            rows, columns = np.nonzero(np.random.default_rng(0).random(pixels.shape) < 0.3)
            return rows, columns, 1 + pixels[rows, columns] / 4, (len(pixels), pixels.shape[1])
        return data.A.row, data.A.col, data.y, data.A.shape

    def _load(self, load: Any, name: str, instead: str, options: dict[str, Any]) -> Any:
        try:
            return load(name, data_dir=self.data_dir, **options)
        except fw.MissingDataError:
            self.stand_in(name, "digits (4 against 9)" if instead == "digits" else instead)
            return load(instead, **options)
