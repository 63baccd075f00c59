"""Plain-text tables: CSV and TSV, Markdown, columns of spaces, and Butcher's bar layout."""

import csv
import re

from fwflow.errors import InputError
from fwflow.tableau.formats.bars import read_bars, split_cells
from fwflow.tableau.formats.fields import Fields
from fwflow.tableau.formats.grid import LABEL, Row, from_grid, require_few_rows

_RULE = re.compile(r"[-_=+|:—─-╿\s]*")
_EMPTY = re.compile(r"""[\s,;"]*|\s*(?:%|"?#(?![A-Z/0]+[!?]|N/A)).*|sep=.\s*""")
_LETTERS_IN_NUMBERS = re.compile(r"sqrt|(?i:\b(?:nan|inf)\b)|(?<=[\d.])[eEdD](?=[-+]?\d)")
_WORD = re.compile(r"[^\W\d_¼-¾⅐-⅞]")


def read_table(text: str) -> Fields:
    numbered = enumerate(text.split("\n"), 1)
    lines = [(n, line.partition(" #")[0]) for n, line in numbered if not _EMPTY.fullmatch(line)]
    content = [i for i, (_, line) in enumerate(lines) if not (_is_prose(line) or _is_rule(line))]
    if not content:
        return from_grid([])
    require_few_rows(len(content))
    titles = [line for _, line in lines[: content[0]] if not _is_rule(line)]
    fields = _read_body(lines[content[0] : content[-1] + 1])
    # A line with several cells is a header, not a title.
    title = titles[0].strip(' \t,;"') if titles else ""
    fields.name = "" if re.search(r"[,;|\t]|  ", title) or len(title) > 60 else title
    return fields


def _is_rule(line: str) -> bool:
    return bool(_RULE.fullmatch(line) and re.search(r"[-_=—─━═]{2}|\+-|-\+", line))


def _is_prose(line: str) -> bool:
    """Whether a line is a title, header or footer. A row with a typing error is none of these."""
    tokens = re.findall(r'[^\s,;|"]+', _LETTERS_IN_NUMBERS.sub("", line))
    words = sum(bool(_WORD.search(token)) for token in tokens)
    if not words or (LABEL.fullmatch(tokens[0]) and words == 1 and len(tokens) > 1):
        return False
    if "|" in line:
        return 2 * words > len(tokens)
    return 2 * words >= len(tokens) or bool(re.match(r"[^\W\d]{2}", tokens[0]))


def _read_body(lines: list[tuple[int, str]]) -> Fields:
    data = [(number, line) for number, line in lines if not _is_rule(line)]
    text = "\n".join(line for _, line in data)
    if all(line.count("|") > 1 for _, line in data):
        return _read_delimited([(n, line.strip().removeprefix("|")) for n, line in data], "|")
    if "|" in text:
        rules = [i for i, (_, line) in enumerate(lines) if _is_rule(line)]
        return read_bars(data, rules[0] if 0 < len(rules) < 3 else None)
    if ";" in text or "\t" in text:
        return _read_delimited(data, ";" if ";" in text else "\t")
    if "," in text and not re.search(r"\d +-?\d", text):
        return _read_delimited(data, ",")
    rows = [Row(number, [cell.text for cell in split_cells(line)]) for number, line in data]
    return _without_gaps(from_grid(rows), rows)


def _read_delimited(lines: list[tuple[int, str]], delimiter: str) -> Fields:
    rows = []
    for number, line in lines:
        try:
            (cells,) = csv.reader([line], delimiter=delimiter, skipinitialspace=True)
        except csv.Error as error:
            raise InputError(f"line {number}: {error}. Check its quotes.") from None
        # Spreadsheets keep 1/3 from becoming a date as =1/3, ="1/3" or '1/3.
        rows.append(Row(number, [cell.strip().lstrip("='").strip('"') for cell in cells]))
    margin = min(next((j for j, x in enumerate(row.cells) if x), 10**6) for row in rows)
    return from_grid([Row(row.line, row.cells[margin:]) for row in rows])


def _without_gaps(fields: Fields, rows: list[Row]) -> Fields:
    """With neither a bar nor a delimiter, nothing shows where a zero was left out."""
    first = len(rows) - len(fields.weights) - len(fields.A)
    for stage in range(1, len(fields.A)):
        row = rows[first + stage]
        if len(row.cells) < stage + (fields.nodes is not None):
            raise InputError(
                f"line {row.line}: has too few entries for row {stage + 1}. Write its zeros out, "
                "or put a bar after each node and align the columns."
            )
    return fields
