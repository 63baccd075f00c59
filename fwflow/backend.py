"""Lets one piece of code run on NumPy arrays, or be traced and compiled by JAX."""

import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import cached_property
from typing import Any

import numpy as np

Array = Any
"""A NumPy array or scalar, or the JAX tracer that stands for one."""

_ON_HOST = (np.ndarray, np.generic, float, int)
_unregistered: list[type["Node"]] = []


class Node:
    """An object that can be passed to compiled code.

    Its arrays, floats and nested nodes are traced, so changing them compiles nothing again.
    Its integers, strings, tuples and functions are fixed at compile time.
    """

    host_only: tuple[str, ...] = ()  # attributes that compiled code never reads

    def __init_subclass__(cls) -> None:
        _unregistered.append(cls)


def load_jax() -> Any:
    """Import JAX, with every `Node` class registered as a pytree."""
    import jax

    while _unregistered:
        _register(jax, _unregistered.pop())
    return jax


def _register(jax: Any, cls: type[Node]) -> None:
    def flatten(node: Node) -> tuple[list[Any], Any]:
        fixed: dict[str, Any] = {}
        traced: dict[str, Any] = {}
        for name, value in sorted(vars(node).items()):
            is_cached = isinstance(getattr(cls, name, None), cached_property)
            if not is_cached and name not in cls.host_only:
                is_fixed = isinstance(value, int | str | tuple) or callable(value)
                (fixed if is_fixed else traced)[name] = value
        return list(traced.values()), (tuple(traced), tuple(fixed.items()))

    def unflatten(layout: Any, children: Any) -> Node:
        node: Node = object.__new__(cls)
        vars(node).update(layout[1], **dict(zip(layout[0], children, strict=True)))
        return node

    jax.tree_util.register_pytree_node(cls, flatten, unflatten)


def double_precision() -> AbstractContextManager[Any]:
    """Make JAX use float64 inside the block, without importing it where nobody has."""
    return sys.modules["jax"].enable_x64(True) if "jax" in sys.modules else nullcontext()


def namespace(*arrays: Array) -> Any:
    """`numpy`, or `jax.numpy` if any argument is being traced."""
    for item in arrays:
        if not isinstance(item, _ON_HOST):
            return load_jax().numpy
    return np


def branch(condition: Array, if_true: Callable[[], Any], if_false: Callable[[], Any]) -> Any:
    """Call one of two functions."""
    if namespace(condition) is np:
        return if_true() if condition else if_false()
    return load_jax().lax.cond(condition, if_true, if_false)


def choose(condition: Array, if_true: Any, if_false: Any) -> Any:
    """One of two values that have the same structure."""
    if (xp := namespace(condition)) is np:
        return if_true if condition else if_false
    return load_jax().tree.map(lambda a, b: xp.where(condition, a, b), if_true, if_false)


def with_entry(array: Array, index: Array, value: Array) -> Array:
    """`array` with one entry replaced. A NumPy array is changed in place."""
    if namespace(array) is np:
        array[index] = value
        return array
    return load_jax().lax.dynamic_update_index_in_dim(array, value, index, 0)


def largest_magnitude(vector: Array) -> Array:
    """The first index at which |vector| is largest."""
    if (xp := namespace(vector)) is np:
        return np.abs(vector).argmax()
    # Non-negative floats sort as their bit patterns do, and integers compare twice as fast.
    lax = load_jax().lax
    return lax.argmax(lax.bitcast_convert_type(xp.abs(vector), np.int64), 0, np.int32)


def repeat(keep_going: Callable[[Any], Array], body: Callable[[Any], Any], value: Any) -> Any:
    """Apply `body` to `value` while `keep_going` holds."""
    while namespace(going := keep_going(value)) is np:
        if not going:
            return value
        value = body(value)
    return load_jax().lax.while_loop(keep_going, body, value)
