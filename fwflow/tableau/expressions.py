"""Arithmetic on numbers and arrays, as MATLAB, NumPy or a person writes it.

The text is rewritten in Python's syntax and parsed to a tree. Only the few kinds of node below
are interpreted; nothing is ever run.
"""

import ast
import numbers
import re
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import reduce
from typing import Any

from fwflow.errors import InputError
from fwflow.tableau.entries import ZERO, Entry, combine, literal, negate
from fwflow.tableau.limits import MAX_DIGITS, MAX_NESTING, MAX_STAGES
from fwflow.tableau.syntax import NUMBER, plain_symbols, to_python

Value = Any  # an Entry, or nested lists of them

_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_WRAPPERS = {"array", "asarray", "Matrix", "matrix", "float", "double", "sym", "S", "Integer"}
_MONTH = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_DATE = re.compile(
    rf"\d\d?[/.-]\d\d?[/.-](19|20)\d\d|\d{{4}}-\d\d-\d\d.*|\d+[-. ]+({_MONTH}).*|({_MONTH})[- ]\d+",
    re.IGNORECASE,
)
_ALLOWED = "Write numbers, + - * / ^, brackets and sqrt()."


def read_entry(value: object, place: str) -> Entry:
    """One coefficient from a number of any library, or from text. A float is read as it prints."""
    try:
        return _read_entry(value)
    except InputError as error:
        shown = f" {excerpt(value)}" if isinstance(value, str | float | bool | None) else ""
        raise InputError(f"{place}: cannot read{shown or ' the entry'}: {error}") from None


def excerpt(value: object) -> str:
    """A user's text, quoted and cut to a length that suits a message."""
    text = str(value).strip()
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def _read_entry(value: object) -> Entry:
    if isinstance(value, Entry):
        return value
    if isinstance(value, numbers.Rational) and not isinstance(value, bool):
        return Entry(Fraction(int(value.numerator), int(value.denominator)))
    if value is None or isinstance(value, bool):
        raise InputError("it is not a number. Write 0 for an empty entry.")
    if isinstance(value, list | tuple | dict):
        raise InputError("it is a list, where one number belongs. Check the brackets.")
    text = plain_symbols(str(value)).strip()
    if re.fullmatch(NUMBER, text):
        return literal(text)
    if len(text) > 8 * MAX_DIGITS:
        raise InputError(f"it has more than {MAX_DIGITS} digits. Round it.")
    if _DATE.fullmatch(text):
        raise InputError("it is a date. Format the spreadsheet's cells as text, and retype it.")
    if re.fullmatch(r"[-+]?(nan|inf|infinity)", text, re.IGNORECASE):
        raise InputError("it is not finite. Give a finite number.")
    entry = evaluate(text, {})
    if not isinstance(entry, Entry):
        raise InputError("it is a list, where one number belongs. Check the brackets.")
    return entry


def evaluate(text: str, variables: Mapping[str, Value], python: bool = False) -> Value:
    """The value of `text`. With `python`, [1 -1, 2] has two entries; in MATLAB it has three."""
    source, literals = to_python(text, python)
    try:
        tree = ast.parse(source, mode="eval")
    except (SyntaxError, RecursionError, MemoryError):
        raise InputError(f"it is not a number or a formula. {_ALLOWED}") from None
    return _value(tree.body, {**variables, **literals}, 0)


def _value(node: ast.expr, names: Mapping[str, Value], depth: int) -> Value:
    if depth > MAX_NESTING + MAX_STAGES:
        raise InputError("the formula is too long. Simplify it.")

    def inner(child: ast.expr) -> Value:
        return _value(child, names, depth + 1)

    match node:
        case ast.Name(id=name) if name in names:
            if isinstance(names[name], InputError):
                raise names[name]
            return names[name]
        case ast.Name(id=name):
            raise InputError(f"the name {excerpt(name)} has no value. {_ALLOWED}")
        case ast.List(elts=items) | ast.Tuple(elts=items):
            return _array([inner(item) for item in items])
        case ast.UnaryOp(op=ast.USub()):
            return _each(negate, inner(node.operand))
        case ast.UnaryOp(op=ast.UAdd()):
            return inner(node.operand)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _arithmetic(inner(node.left), _OPERATORS[type(node.op)], inner(node.right))
        case ast.Attribute(attr="T"):
            return _transpose(inner(node.value))
        case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)):
            arguments = [inner(argument) for argument in node.args]
            arguments += [inner(given.value) for given in node.keywords if given.arg != "dtype"]
            match node.func:
                case ast.Attribute(value=ast.Name(id=owner)) if owner in names:
                    arguments.insert(0, inner(node.func.value))
            return _call(name, arguments, numpy=isinstance(node.func, ast.Attribute))
    raise InputError(f"it is not plain arithmetic. {_ALLOWED}")


def _array(items: list[Value]) -> Value:
    rows = [item for item in items if isinstance(item, list)]
    if any(isinstance(cell, list) for row in rows for cell in row):
        raise InputError("the brackets nest deeper than a matrix. Write a list of rows.")
    if len(items) > MAX_STAGES:
        raise InputError(f"a list is longer than the limit of {MAX_STAGES} stages.")
    return items


def _each(function: Callable[[Entry], Entry], value: Value) -> Value:
    return function(value) if isinstance(value, Entry) else [_each(function, v) for v in value]


def _arithmetic(left: Value, operator: str, right: Value) -> Value:
    if isinstance(right, Entry) and (operator != "^" or isinstance(left, Entry)):
        return _each(lambda entry: combine(entry, operator, right), left)
    if isinstance(left, Entry) and operator in "+-*":
        return _each(lambda entry: combine(left, operator, entry), right)
    raise InputError("an array can only be scaled or shifted by a number. Write its entries out.")


def _is_matrix(value: Value) -> bool:
    return isinstance(value, list) and all(isinstance(row, list) for row in value)


def _transpose(value: Value) -> Value:
    if not _is_matrix(value):
        return value
    if len({len(row) for row in value}) > 1:
        raise InputError("rows of different lengths cannot be transposed. Fill them with zeros.")
    return [list(column) for column in zip(*value, strict=True)]


def _call(name: str, arguments: list[Value], numpy: bool) -> Value:
    match name, arguments:
        case "sqrt", [value]:
            return _each(lambda entry: combine(entry, "^", Entry(Fraction(1, 2))), value)
        case (("Fraction" | "Rational" | "F" | "R"), [Entry() as top, Entry() as bottom]):
            return combine(top, "/", bottom)
        case _, [value] if name in _WRAPPERS or name in ("Fraction", "Rational"):
            return value
        case "sum", [rows, Entry(value=axis)] if _is_matrix(rows) and axis == (1 if numpy else 2):
            return [reduce(lambda x, y: combine(x, "+", y), row, ZERO) for row in rows]
        case "zeros", [Entry() as size]:
            return _zeros([size] if numpy else [size, size])
        case "zeros", [list() as shape] | ([Entry(), Entry()] as shape):
            return _zeros(shape)
    raise InputError(f"this use of {excerpt(name)} is not read. {_ALLOWED}")


def _zeros(shape: list[Value]) -> Value:
    sizes = [size.value if isinstance(size, Entry) else 0 for size in shape]
    if len(sizes) not in (1, 2) or any(size not in range(1, MAX_STAGES + 1) for size in sizes):
        raise InputError(f"zeros() takes one or two sizes from 1 to {MAX_STAGES}.")
    row = [ZERO] * int(sizes[-1])
    return row if len(sizes) == 1 else [list(row) for _ in range(int(sizes[0]))]
