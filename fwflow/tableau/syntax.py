"""Rewrites MATLAB's and people's notation for numbers and arrays in Python's syntax."""

import re
import unicodedata
from dataclasses import dataclass, field

from fwflow.errors import InputError
from fwflow.tableau.entries import Entry, literal
from fwflow.tableau.limits import MAX_NESTING, MAX_STAGES

NUMBER = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?"
_TOKEN = re.compile(
    rf"(\s*)(?:(?P<number>{NUMBER})|(?P<name>[A-Za-z]\w*)|\*\*|\.?[*/^']|\S)", re.ASCII
)
_SYMBOLS = str.maketrans(
    dict.fromkeys("−–‐‑‒﹣", "-")
    | dict.fromkeys("×·⋅", "*")
    | dict.fromkeys("⁄∕÷", "/")
    | dict.fromkeys("│┃║¦", "|")
    | dict.fromkeys("\xa0\u2002\u2003\u2007\u2009\u202f\u3000", " ")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\xad\x1a", "")
    | dict.fromkeys("“”", '"')
    | dict.fromkeys("‘’", "'")
    | {chr(code + 0xFEE0): chr(code) for code in range(0x21, 0x7F)}  # full-width forms
)
_SPELLINGS = {"^": "**", ".^": "**", ".*": "*", "./": "/", "'": ".T", ".'": ".T"}


def plain_symbols(text: str) -> str:
    """Replace typographic signs by their ASCII twins, keeping the columns of a table."""
    return text.translate(_SYMBOLS)


@dataclass
class _Bracket:
    """An open bracket, with the source of each of its rows so far."""

    opener: str
    rows: list[list[str]] = field(default_factory=lambda: [[]])
    has_comma: bool = False

    def source(self) -> str:
        rows = [" ".join(row) for row in self.rows if row]
        if self.opener != "[":
            return f"({''.join(rows)})"
        return f"[{''.join(rows)}]" if len(rows) < 2 else f"[[{'], ['.join(rows)}]]"


def to_python(text: str, python: bool) -> tuple[str, dict[str, Entry]]:
    """Python source in which each number is a name, and the entries that those names stand for."""
    text = _spell_out(text).strip()
    literals: dict[str, Entry] = {}
    stack = [_Bracket("")]
    after_operand = False
    for match in _TOKEN.finditer(text):
        space, token = match[1], match[0].lstrip()
        bracket = stack[-1]
        row = bracket.rows[-1]
        starts_operand = bool(match["number"] or match["name"]) or token in ("(", "[")
        tight_sign = token in ("+", "-") and not text[match.end() : match.end() + 1].isspace()
        if after_operand and space and bracket.opener == "[":
            if starts_operand or (tight_sign and not (python and bracket.has_comma)):
                if "\n" in space and token != "[" and not python:
                    bracket.rows.append(row := [])
                else:
                    row.append(" ,")
        elif after_operand and token in ("sqrt", "(") and not row[-1][0].isalpha():
            if row[-2:-1] == ["/"]:
                raise InputError("a product after / is ambiguous. Add brackets.")
            row.append("*")

        after_operand = bool(match["number"] or match["name"]) or token in (")", "]", "'", ".'")
        if len(literals) > 4 * MAX_STAGES**2:
            raise InputError(f"it has more numbers than the limit of {MAX_STAGES} stages allows.")
        if match["number"]:
            row.append(f"_{len(literals)}")
            literals[row[-1]] = literal(token)
        elif token in ("(", "["):
            stack.append(_Bracket(token))
            if len(stack) > MAX_NESTING + 1:
                raise InputError(f"brackets nest more than {MAX_NESTING} deep. Simplify it.")
        elif bracket.opener + token in ("()", "[]"):
            stack.pop()
            stack[-1].rows[-1].append(bracket.source())
        elif token == ";" and bracket.opener == "[":
            bracket.rows.append([])
        elif match["name"] or token in _SPELLINGS or token in ("**", *"+-*/,.="):
            row.append(_SPELLINGS.get(token, token))
            bracket.has_comma |= token == ","
        else:
            raise InputError(f"{token!r} is out of place. Write numbers, + - * / ^ and sqrt().")
    if len(stack) > 1:
        raise InputError(f"a {stack[-1].opener!r} is never closed. Close it.")
    return " ".join(stack[0].rows[0]), literals


def _spell_out(text: str) -> str:
    """Write ½ and √2 in ASCII. In "1½" the sign stays, so that it is refused later."""
    text = re.sub(
        "([0-9]?)([¼-¾⅐-⅞])",
        lambda m: f"{m[1] and m[1] + m[2]}({plain_symbols(unicodedata.normalize('NFKC', m[2]))})",
        text,
    )
    return re.sub(rf"√({NUMBER})", r"sqrt(\1)", text).replace("√", "sqrt")
