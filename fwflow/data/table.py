"""Rows and columns from any file, and how a user's words pick among the columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np
from scipy import sparse

from fwflow.data.cells import is_missing, is_number, is_word, to_number
from fwflow.errors import InputError

Column = str | int


def name_key(name: Column) -> str:
    """Names match whatever their case, spacing and Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", str(name)).casefold().split())


def listing(items: Sequence[Any], most: int = 8) -> str:
    """The first few `items`, for a message."""
    shown = ", ".join(repr(item) for item in items[:most])
    return shown + (f" and {len(items) - most} more" if len(items) > most else "")


@dataclass
class Table:
    """`cells` is a float matrix, dense or sparse, or an object array of trimmed strings."""

    place: str
    cells: Any
    names: Sequence[str] = ()
    lines: Sequence[int] = ()
    decimal: str = "."
    notes: list[str] = field(default_factory=list)

    @property
    def height(self) -> int:
        return int(self.cells.shape[0])

    @property
    def width(self) -> int:
        return int(self.cells.shape[1])

    @property
    def is_text(self) -> bool:
        return bool(self.cells.dtype == object)

    def title(self, column: int) -> str:
        """The quoted name of a column, or else its number."""
        return repr(self.names[column]) if self.names and self.names[column] else str(column + 1)

    def row_title(self, row: int) -> str:
        return f"row {row + 1}" + (f" (line {self.lines[row]})" if self.lines else "")

    def choices(self) -> str:
        """A sentence on how to name a column of this table."""
        numbers = f"a number from 1 to {self.width} (-1 is the last)"
        if self.names:
            return f"Give one of {listing(self.names, 20)}, or {numbers}."
        return f"The columns have no names, so give {numbers}."

    def find(self, column: Column) -> int:
        """The index of a column given by name, or by number from 1 (from -1 at the end)."""
        if isinstance(column, str):
            found = [j for j, name in enumerate(self.names) if name == column] or [
                j for j, name in enumerate(self.names) if name_key(name) == name_key(column)
            ]
            if len(found) > 1:
                raise InputError(
                    f"{self.place}: columns {listing([j + 1 for j in found])} are all named "
                    f"{column!r}. Give the number of the one that you mean."
                )
            if found:
                return found[0]
        if re.fullmatch(r"[+-]?\d+", str(column).strip()) and 0 < abs(int(column)) <= self.width:
            return int(column) - 1 if int(column) > 0 else self.width + int(column)
        hint = "" if str(column).isascii() else " If the names look garbled, give --encoding."
        raise InputError(f"{self.place} has no column {column!r}. {self.choices()}{hint}")

    def numbers(self, columns: Sequence[int] | None = None) -> Any:
        """The columns (by default all) as finite floats. A sparse table stays sparse."""
        chosen = range(self.width) if columns is None else columns
        values: Any
        if self.is_text:
            values = np.column_stack([self._convert(column) for column in chosen])
        else:
            values = self.cells if columns is None else self.cells[:, list(columns)]
        if sparse.issparse(values):
            if not np.isfinite(values.data).all():
                entries = values.tocoo()
                first = np.argmin(np.isfinite(entries.data))
                self._refuse(entries.row[first], chosen[entries.col[first]])
            return values
        if not np.isfinite(values).all():
            row, column = np.argwhere(~np.isfinite(values))[0]
            self._refuse(row, chosen[column])
        return np.ascontiguousarray(values)

    def targets(self, column: int) -> np.ndarray:
        """One column as floats. Two words become -1 and +1, in alphabetical order."""
        if not self.holds_words(column):
            values = self.numbers([column])
            return (values.toarray() if sparse.issparse(values) else values).ravel()
        words = self.words(column)
        kinds, first, counts = np.unique(words, return_index=True, return_counts=True)
        if len(kinds) != 2:
            raise InputError(
                f"{self.place}: column {self.title(column)} holds {listing(kinds.tolist())} "
                f"(the rarest is in {self.row_title(first[np.argmin(counts)])}). "
                "A target must hold numbers or exactly two words."
            )
        low, high = self.cells[first, column]
        self.notes.append(f"Label {high!r} is +1 and {low!r} is -1.")
        return np.where(words == kinds[1], 1.0, -1.0)

    def holds_words(self, column: int) -> bool:
        """Whether most of a column is words, and not numbers with a few slips."""
        if not self.is_text:
            return False
        sample = self.cells[:200, column]
        return sum(map(is_word, sample)) > sum(map(is_number, sample))

    def words(self, column: int, *, keep_case: bool = False) -> np.ndarray:
        """A column of text in which no cell is missing."""
        cells = self.cells[:, column].tolist()
        spelling = {cell: cell if keep_case else name_key(cell) for cell in dict.fromkeys(cells)}
        for cell in filter(is_missing, spelling):
            self._refuse(cells.index(cell), column)
        return np.array([spelling[cell] for cell in cells])

    def counts_rows(self, column: int) -> bool:
        """Whether a column is 0, 1, 2, ... or 1, 2, 3, ..."""
        if sparse.issparse(self.cells):
            return False
        values = self._convert(column) if self.is_text else self.cells[:, column]
        return bool(values[0] in (0, 1) and (np.diff(values) == 1).all())

    def _convert(self, column: int) -> np.ndarray:
        """A text column as floats, with NaN where a cell is no number."""
        cells = self.cells[:, column].tolist()
        if self.decimal == "." and "_" not in "".join(cells):  # float() would take 1_0 for 10.
            try:
                return np.array(cells, dtype=float)
            except ValueError:
                pass
        value_of = {cell: to_number(cell, self.decimal) for cell in set(cells)}
        return np.array([value_of[cell] for cell in cells], dtype=float)

    def _refuse(self, row: int, column: int) -> NoReturn:
        cell = str(self.cells[row, column])
        title = self.title(column)
        if is_missing(cell):
            cause = (
                f"the value is missing{f' ({cell})' if cell else ''}. Fill it in or remove the row"
            )
        elif to_number(cell, self.decimal) is not None:
            cause = f"{cell} is not finite. Correct it or remove the row"
        elif is_number(cell):
            cause = (
                f"{cell!r} is not a number when the decimal mark is {self.decimal!r}. "
                "Use one mark throughout, and name it with --decimal"
            )
        elif self.holds_words(column):
            cause = (
                f"{cell[:40]!r} is not a number. Code the column as numbers, or leave it out "
                f"with --drop {title}"
            )
        else:
            cause = f"{cell[:40]!r} is not a number. Correct it or remove the row"
        raise InputError(f"{self.place}, {self.row_title(row)}, column {title}: {cause}.")
