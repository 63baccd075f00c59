"""MATLAB and NumPy assignments. They are read, never run."""

import re
from collections.abc import Iterator

from fwflow.errors import InputError
from fwflow.tableau.entries import Entry
from fwflow.tableau.expressions import Value, evaluate, excerpt
from fwflow.tableau.formats.fields import Fields, from_keys, role_of
from fwflow.tableau.limits import MAX_STAGES

_ASSIGNMENT = re.compile(r"(?:self\.)?([^\W\d]\w*) *([(\[][\d ,\[\]]*[)\]])? *=(?!=)(.*)", re.S)
_HARMLESS = re.compile(
    r"(import|from|clear|clearvars|clc|close|format|function|end|endfunction|def|return|disp"
    r"|print|fprintf)\b|\w+$"
)
_CONTROL = re.compile(r"(if|for|while|switch|try|with|match)\b")
_QUOTED = re.compile(r"""\s*(?:"([^"]*)"|'([^']*)')\s*""")
_PIECE = re.compile(r""""[^"\n]*"|(?<![\w\]).'])'[^'\n]*'|[%#].*|\.\.\..*\n?|\\\n|[^\n]|\n""")
_MOST_STATEMENTS = MAX_STAGES**2


def read_script(text: str, python: bool = False) -> Fields:
    python = python or bool(re.search(r"^ *(import|from) |\b(np|numpy|jnp)\.|\[\s*\[", text, re.M))
    variables: dict[str, Value] = {}
    for count, (line, statement) in enumerate(_statements(text)):
        if count > _MOST_STATEMENTS:
            raise InputError(f"has over {_MOST_STATEMENTS} statements. Keep only the tableau.")
        assignment = _ASSIGNMENT.fullmatch(statement)
        is_title = not variables and not re.search(r"[=\[]", statement)
        if assignment:
            _assign(variables, assignment[1], assignment[2], assignment[3], line, python)
        elif _CONTROL.match(statement) or not (is_title or _HARMLESS.match(statement)):
            raise InputError(
                f"line {line}: {excerpt(statement)} is not a plain assignment, and the file is "
                "never run. Keep only assignments such as b = [1 3 3 1]/8."
            )
    # Scalars are helpers, such as r = sqrt(2), unless they are a whole one-stage tableau.
    values = {k: v for k, v in variables.items() if isinstance(v, list) or role_of(k)}
    matrices = [k for k, v in values.items() if role_of(k) == "A" and isinstance(v, list)]
    one_stage = not matrices or len(values[matrices[0]]) == 1
    for key, value in list(values.items()):
        if isinstance(value, Entry) and role_of(key) in ("A", "b", "nodes"):
            if one_stage:
                values[key] = [[value]] if role_of(key) == "A" else [value]
            elif role_of(key) != "nodes":
                del values[key]
        elif role_of(key) == "A" and one_stage and isinstance(value, list):
            values[key] = [_flat(value)]
    return from_keys(values)


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each statement and its first line, without comments and continuation marks."""
    blocks = r'(?ms)^ *%\{ *$.*?(?:^ *%\} *$|\Z)|""".*?(?:"""|\Z)'
    text = re.sub(blocks, lambda block: "\n" * block[0].count("\n"), text)
    pieces: list[str] = []
    depth, line, first_line = 0, 1, 1
    for piece in _PIECE.findall(text + "\n"):
        line += piece.count("\n")
        depth += (piece in ("(", "[")) - (piece in (")", "]"))
        ends_assignment = piece == "," and depth <= 0 and "=" in pieces[:80]
        if ends_assignment or (piece in (";", "\n") and depth <= 0):
            if statement := "".join(pieces).strip():
                yield first_line, statement
            pieces, depth, first_line = [], 0, line
        elif piece[0] not in "%#":
            pieces.append(" " if piece.startswith(("...", "\\\n")) else piece)
    if pieces:
        raise InputError(f"line {first_line}: a bracket is never closed. Close it.")


def _assign(
    variables: dict[str, Value], name: str, index: str | None, source: str, line: int, python: bool
) -> None:
    known = variables.get(name)
    replaces = isinstance(known, list) and not index and not re.search(rf"\b{name}\b", source)
    if replaces and role_of(name) and any(entry.value for entry in _flat(known)):
        raise InputError(f"line {line}: {name} is assigned again. Keep one tableau to a file.")
    if quoted := _QUOTED.fullmatch(source):
        variables[name] = quoted[1] or quoted[2] or ""
        return
    numbers = {key: value for key, value in variables.items() if not isinstance(value, str)}
    try:
        # Quoted entries, as in Fraction("1/3"), are read like the rest.
        value = evaluate(re.sub(r'"([^"]*)"', r"(\1)", source), numbers, python)
        variables[name] = _with_element(known, index, value) if index else value
    except InputError as error:
        # An unreadable value matters only if the tableau uses it.
        message = str(error)
        located = message if message.startswith("line ") else f"line {line}, {name}: {message}"
        variables[name] = InputError(located)


def _flat(value: Value) -> list[Entry]:
    return [value] if isinstance(value, Entry) else [x for item in value for x in _flat(item)]


def _with_element(array: Value, index: str, value: Value) -> Value:
    """The array after A(2,1) = value, which counts from 1, or A[1,0] = value."""
    if isinstance(array, InputError):
        raise array
    positions = [int(i[:9]) - index.startswith("(") for i in re.findall(r"\d+", index)]
    if isinstance(array, list) and len(positions) == 1 and array and isinstance(array[0], list):
        if len(array) == 1:  # MATLAB's row and column vectors take one index
            positions.insert(0, 0)
        elif len(array[0]) == 1:
            positions.append(0)
    holder = [
        [row[:] if isinstance(row, list) else row for row in array]
        if isinstance(array, list)
        else None
    ]
    target: Value = holder
    for position, following in zip([0, *positions], positions, strict=False):
        target = target[position]
        if not isinstance(target, list) or not 0 <= following < len(target):
            raise InputError(f"{index} is outside the array. Create it first with zeros().")
    if not (positions and isinstance(value, Entry) and isinstance(target[positions[-1]], Entry)):
        raise InputError("only single entries can be assigned. Write the array out.")
    target[positions[-1]] = value
    return holder[0]
