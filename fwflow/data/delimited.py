"""Reads text tables: CSV, TSV and their relatives."""

import csv
import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from fwflow.data.cells import SPREADSHEET_ERROR, detect_decimal, is_number
from fwflow.data.header import Row, filled_width, find_header, usual_width
from fwflow.data.table import Table, listing
from fwflow.errors import InputError

Line = tuple[int, str]

# The comma comes late because it also occurs inside numbers. " " stands for any run of blanks.
_DELIMITERS = ("\t", ";", "|", "::", ",", " ")
_SPOKEN = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
_COMMENT = re.compile(rf"(?!{SPREADSHEET_ERROR})\s*[#%]")
_EMPTY = re.compile(r"[\s,;|\"]*|```\w*\s*")
_BLANK_SEPARATED = re.compile(r'"([^"]*)"|([^ \t]+)')
_SUMMARY = re.compile(r"(grand )?totals?:?|sum|mean|average", re.IGNORECASE)
_TOP_ROWS = 120


@dataclass(frozen=True)
class Dialect:
    """What the user has said about a text file. None leaves a point to be detected."""

    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}.")
        if self.delimiter in ("", '"', "\n", "\r"):
            raise InputError(f"{self.delimiter!r} cannot be a delimiter. Give one such as ';'.")
        if self.header not in (None, True, False):
            raise InputError(f"header must be True, False or None, not {self.header!r}.")


def read_delimited(text: str, place: str, dialect: Dialect, wanted: Collection[str] = ()) -> Table:
    """The table in `text`. `wanted` are column names that help to find the header."""
    lines, comments = _content(text)
    delimiter = _SPOKEN.get(dialect.delimiter or "", dialect.delimiter)
    if lines and (declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0][1])):
        delimiter, lines = delimiter or declared[1], lines[1:]
    if not lines:
        raise InputError(f"{place} holds no data. Check that it was saved in full.")
    delimiter = delimiter or _detect_delimiter(lines[:_TOP_ROWS][-12:], dialect.decimal)

    top = list(islice(_split(lines, delimiter, place), _TOP_ROWS))
    header, start = find_header(top, place, dialect.header, wanted)
    if start >= len(top):
        raise InputError(f"{place} has no rows of data. Check that it was saved in full.")
    names = [] if header is None else top[header][1]
    if header is None and dialect.header is None:
        names = _commented_names(comments, top[start:], delimiter)
    body = [line for line in lines if line[0] >= top[start][0]]

    table = _read_plain(body, delimiter, place, dialect) or _read_cells(
        list(_split(body, delimiter, place)), names, delimiter, place, dialect
    )
    table.names = _fit_names(names, table)
    skipped = [top[i][0] for i in range(start) if i != header]
    skipped += [number for number, _ in comments if number > body[0][0]]
    if skipped:
        table.notes.append(f"Lines of {place} skipped as titles or comments: {listing(skipped)}.")
    return table


def _content(text: str) -> tuple[list[Line], list[Line]]:
    """The numbered lines that hold cells, and those that hold comments."""
    lines: list[Line] = []
    comments: list[Line] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not _EMPTY.fullmatch(line):
            (comments if _COMMENT.match(line) else lines).append((number, line))
    return lines, comments


def _split(lines: Sequence[Line], delimiter: str, place: str) -> Iterator[Row]:
    if delimiter == " ":
        for number, line in lines:
            yield number, [(a or b).strip() for a, b in _BLANK_SEPARATED.findall(line)]
    elif len(delimiter) > 1:
        for number, line in lines:
            yield number, [cell.strip() for cell in line.split(delimiter)]
    else:
        texts = (f"{line.rstrip(' ')}\n" for _, line in lines)
        # Without strict, a stray quote would swallow the rest of the file.
        reader = csv.reader(texts, delimiter=delimiter, skipinitialspace=True, strict=True)
        done = 0
        try:
            for cells in reader:
                yield lines[done][0], [cell.strip() for cell in cells]
                done = reader.line_num
        except csv.Error as error:
            raise InputError(
                f"{place}, line {lines[done][0]}: the quotes do not pair up ({error}). "
                "Mend them, or name the separator with --delimiter."
            ) from None


def _detect_delimiter(sample: Sequence[Line], decimal: str | None) -> str:
    """The first delimiter that cuts a number out of most lines that have digits."""
    sample = [line for line in sample if re.search(r"\d", line[1])][-5:]
    for delimiter in _DELIMITERS:
        rows = []
        for line in sample:
            try:
                rows += [cells for _, cells in _split([line], delimiter, "")]
            except InputError:
                continue
        if delimiter == decimal and not any('"' in line for _, line in sample):
            continue
        hits = [len(cells) > 1 and any(map(is_number, cells)) for cells in rows]
        if any(hits) and (2 * sum(hits) > len(hits) or all(hits[-2:])):
            return delimiter
    return "\t"  # One column, whose cells may hold spaces.


def _commented_names(comments: Sequence[Line], rows: Sequence[Row], delimiter: str) -> list[str]:
    """numpy.savetxt writes the header as a comment just above the data."""
    above = [(number, line.lstrip("#% \t")) for number, line in comments if number < rows[0][0]]
    try:
        _, names = next(_split(above[-1:], delimiter, ""))
    except (StopIteration, InputError):
        return []
    return names if len(names) == usual_width(rows) and not any(map(is_number, names)) else []


def _read_plain(body: Sequence[Line], delimiter: str, place: str, dialect: Dialect) -> Table | None:
    """A table of plain finite numbers, by NumPy's fast parser. None for any other table."""
    if dialect.decimal == "," or (delimiter == ";" and dialect.decimal is None):
        return None
    texts = [line.replace("::", ",") if delimiter == "::" else line for _, line in body]
    if any("," in line for _, line in body) and delimiter != ",":
        return None
    if delimiter == " " and not all(map(str.isascii, texts)):  # NumPy splits at no-break spaces.
        return None
    separator = {" ": None, "::": ","}.get(delimiter, delimiter)
    try:
        cells = np.loadtxt(texts, delimiter=separator, comments=None, ndmin=2)
    except (ValueError, TypeError):
        return None
    return Table(place, cells, lines=[n for n, _ in body]) if np.isfinite(cells).all() else None


def _read_cells(
    rows: Sequence[Row], names: Sequence[str], delimiter: str, place: str, dialect: Dialect
) -> Table:
    width = max(usual_width(rows), 1)
    if all(len(cells) >= filled_width(names) for _, cells in rows):
        width = max(width, filled_width(names))  # A named column may be empty.
    for line, cells in rows:
        if len(cells) < width or filled_width(cells) > width:
            raise InputError(
                f"{place}, line {line}: found {filled_width(cells)} cells where other rows have "
                f"{width}. Mend or remove the line, or name the separator with --delimiter."
            )
    line, last = rows[-1]
    if _SUMMARY.fullmatch(last[0]) and all(cells[0] != last[0] for _, cells in rows[:-1]):
        raise InputError(f"{place}, line {line}: {last[0]!r} looks like a summary. Remove the row.")
    decimal = dialect.decimal or detect_decimal(
        ((line, cell) for line, cells in rows for cell in cells),
        place,
        trust_points=delimiter != ";",
    )
    grid = np.array([cells[:width] for _, cells in rows], dtype=object)
    table = Table(place, grid, lines=[line for line, _ in rows], decimal=decimal)
    if decimal == "," and dialect.decimal is None:
        table.notes.append(f"{place} is read with a decimal comma.")
    return table


def _fit_names(names: list[str], table: Table) -> list[str]:
    """One name for each column, or none at all."""
    named = filled_width(names)
    if not names or named <= table.width <= len(names):
        return names[: table.width]
    if named == table.width - 1 and (table.holds_words(0) or table.counts_rows(0)):
        return ["", *names[:named]]
    raise InputError(
        f"{table.place}: the header names {named} columns, but {table.row_title(0)} has "
        f"{table.width}. Name each column, and check --delimiter and --decimal."
    )
