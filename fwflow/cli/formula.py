"""Reads a formula in t from the command line, without running it as code."""

import ast
import math
import operator
from collections.abc import Callable
from typing import Any

from fwflow.errors import InputError

_FUNCTIONS: dict[str, Any] = {
    **{name: getattr(math, name) for name in ("sqrt", "exp", "log", "sin", "cos", "floor")},
    "abs": abs,
    "min": min,
    "max": max,
}
_OPERATORS: dict[type, Any] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


def parse_formula(text: str, place: str) -> Callable[[float], float]:
    """The function of t that `text` spells. It is NaN where the formula is undefined."""
    try:
        formula = _build(ast.parse(text.strip().replace("^", "**"), mode="eval").body)
    except (SyntaxError, ValueError, RecursionError):
        raise InputError(
            f"{place} is {text!r}, which is not a formula in t. Use numbers, t, + - * / ^ and "
            f"{', '.join(_FUNCTIONS)}, as in '1/sqrt(1+t)'."
        ) from None

    def function(t: float) -> float:
        try:
            return float(formula(t))
        except (ArithmeticError, ValueError):
            return math.nan

    return function


def _build(node: ast.expr) -> Callable[[float], float]:
    match node:
        case ast.Name(id="t"):
            return lambda t: t
        case ast.Constant(value=int() | float() as value):
            return lambda t: float(value)
        case ast.UnaryOp(op=ast.USub(), operand=operand):
            function, operands = operator.neg, [operand]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            function, operands = _OPERATORS[type(op)], [left, right]
        case ast.Call(func=ast.Name(id=name), args=operands, keywords=[]) if (
            name in _FUNCTIONS and len(operands) == (2 if name in ("min", "max") else 1)
        ):
            function = _FUNCTIONS[name]
        case _:
            raise ValueError(ast.dump(node))
    parts = [_build(operand) for operand in operands]
    return lambda t: function(*(part(t) for part in parts))
