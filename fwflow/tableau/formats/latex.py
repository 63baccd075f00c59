"""LaTeX: one array in Butcher's layout, or named matrices A, β and ω."""

import re

from fwflow.errors import InputError
from fwflow.tableau.expressions import read_entry
from fwflow.tableau.formats.fields import Fields, from_keys, role_of
from fwflow.tableau.formats.grid import Row, from_grid
from fwflow.tableau.limits import MAX_NESTING

_GROUP = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_BEGIN = re.compile(
    rf"\\begin *\{{(?:(?:array|tabular)\}}\s*(?:\[\w\])?\s*({_GROUP})|(?:[bp]|small)?matrix\}})"
)
_RULE = re.compile(r"\\(?:hline|midrule|toprule|bottomrule|hdashline)|\\cline *\{[^{}]*\}")
_DECORATION = re.compile(
    rf"\\(?:[hv]?phantom|[hv]space|noalign|rule(?:\[[^\]]{{0,20}}\])? *{_GROUP}) *{_GROUP}"
    r"|\\(?:left|right|[bB]igg?[lr]?|displaystyle|textstyle|q?quad|strut|mathbf|mathrm|boldsymbol"
    r"|bm|text|num)(?![a-zA-Z])|(?<!\\)\\[,;:! ()]|[$~]"
)
_COMMAND = re.compile(r"\\(?:([tdcs]?frac|nicefrac)|sqrt)(?![a-zA-Z])")
_NAME = re.compile(r"(\\hat *)?\{*\\?([A-Za-z]+)\}*(\^\{?(?:T|\\top)\}?)?\s*&?\s*=\s*&?[\s(\[]*$")


def read_latex(text: str) -> Fields:
    text = _DECORATION.sub("", re.sub(r"(?<!\\)%.*", "", text))
    arrays: list[tuple[str, str, int, int]] = []
    for begin in _BEGIN.finditer(text):
        end = text.find("\\end", begin.end())
        if end < 0 or len(arrays) > 20:
            raise InputError("an array has no \\end, or there are many. Keep only the tableau.")
        name = _NAME.search(text[max(0, begin.start() - 40) : begin.start()])
        key = name[2] + ("hat" if name[1] else "") if name else ""
        arrays.append((key, begin[1] or "", begin.end(), end))
    if len(arrays) > 1 and "A" in (role_of(key) for key, *_ in arrays):
        return _from_named_matrices(text, arrays)
    if len(arrays) > 1:
        raise InputError(f"holds {len(arrays)} arrays. Put each tableau in a file of its own.")
    _, columns, start, end = arrays[0] if arrays else ("", "", 0, len(text))
    rows, rules = _rows(text, start, end)
    inner_rules = [rule for rule in rules if 0 < rule < len(rows)]
    has_bar = re.match(r"\{[ |]*[lcr] *\|", columns)
    return from_grid(rows, inner_rules[0] if len(inner_rules) == 1 else None, bool(has_bar))


def _from_named_matrices(text: str, arrays: list[tuple[str, str, int, int]]) -> Fields:
    values = {}
    for key, _, start, end in arrays:
        if key in values:
            raise InputError(f"{key} is given twice. Put each tableau in a file of its own.")
        if role_of(key):
            values[key] = [
                [read_entry(cell or 0, f"line {row.line}") for cell in row.cells]
                for row in _rows(text, start, end)[0]
            ]
    return from_keys(values)


def _rows(text: str, start: int, end: int) -> tuple[list[Row], list[int]]:
    """The rows of an array's body, and the numbers of the rows that have a rule above them."""
    rows: list[Row] = []
    rules = []
    line = text.count("\n", 0, start) + 1
    for source in re.split(r"(?:\\\\|\\cr\b)(?:\*? *\[[^\]]{0,20}\])?", text[start:end]):
        if _RULE.search(source):
            rules.append(len(rows))
        body = _RULE.sub("", source)
        here = line + body[: len(body) - len(body.lstrip())].count("\n")
        line += source.count("\n")
        if body.strip():
            rows.append(Row(here, [_arithmetic(cell, here) for cell in body.split("&")]))
    return rows, rules


def _arithmetic(cell: str, line: int) -> str:
    """A cell in plain notation."""
    if re.search(r"\d\s*\\[a-z]*frac", cell):
        raise InputError(f"line {line}: a number before \\frac is ambiguous. Write one fraction.")
    for _ in range(MAX_NESTING):
        if not (command := _COMMAND.search(cell)):
            break
        first, rest = _argument(cell[command.end() :])
        if command[1]:
            second, rest = _argument(rest)
            cell = f"{cell[: command.start()]}(({first})/({second})){rest}"
        else:
            cell = f"{cell[: command.start()]}sqrt({first}){rest}"
    cell = re.sub(r"\\(?:cdot|times)", "*", cell.replace("{,}", ","))
    cell = re.sub(r"\{\s*([-+]?)\s*\}", r"\1", cell)
    return cell.replace("{", "(").replace("}", ")").strip()


def _argument(text: str) -> tuple[str, str]:
    """A macro's next argument, which is a group or one character, and the text after it."""
    text = text.lstrip()
    depth = 0
    for position, character in enumerate(text):
        depth += (character == "{") - (character == "}")
        if depth <= 0:
            return text[1:position] if position else character, text[position + 1 :]
    return "", text
