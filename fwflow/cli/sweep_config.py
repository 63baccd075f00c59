"""The settings of `fwflow sweep`, from its flags and a TOML file."""

import re
import tomllib
from dataclasses import fields
from fractions import Fraction
from pathlib import Path
from typing import Any

from fwflow.cli.problem_options import ProblemSource
from fwflow.errors import InputError, unknown_name
from fwflow.text import decode

_ARGUMENTS = {"method": "methods", "dt": "dts", "seed": "seeds"}  # where `sweep` has other names
_SYNONYMS = {plural: key for key, plural in _ARGUMENTS.items()} | {"standardise": "standardize"}
_TEXT_KEYS = ("out", "scheduler", "solver")
_MOST_SEEDS = 10**6


def gather(
    source: ProblemSource, flags: dict[str, Any], config: Path | None
) -> tuple[ProblemSource, dict[str, Any]]:
    """The problem, and the arguments of `sweep` that were set, with `scheduler` among them."""
    defaults = {field.name: field.default for field in fields(source)}
    problem = {key: x for key in defaults if (x := getattr(source, key)) is not defaults[key]}
    if config is None and problem.get("problem", "").lower().endswith(".toml"):
        config = Path(problem.pop("problem"))
    stored = {} if config is None else _read(config, [*flags, *defaults])
    settings = {key: (stored[key], f"{config}: {key}") for key in flags.keys() & stored}
    for key, value in flags.items():
        if value is not None:
            settings[key] = value, f"--{key.replace('_', '-')}"
    if problem.keys() & {"problem", "data"}:
        stored.pop("problem", None)
        stored.pop("data", None)
    try:
        source = ProblemSource(**{key: stored[key] for key in defaults.keys() & stored} | problem)
    except InputError as error:
        raise InputError(f"{config}: {error}") from None
    return source, {_ARGUMENTS.get(key, key): _parse(key, *pair) for key, pair in settings.items()}


def _read(path: Path, keys: list[str]) -> dict[str, Any]:
    try:
        table = tomllib.loads(decode(path.read_bytes(), str(path)))
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Check the path.") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f'{path} is not valid TOML ({error}). Write lines such as method = ["euler", "rk4"].'
        ) from None
    if not table:
        raise InputError(f'{path} sets nothing. Write lines such as problem = "diabetes".')
    if "A" in table:
        raise InputError(f"{path} holds a tableau, not a sweep. Give it as --method {path}.")
    settings: dict[str, Any] = {}
    for written, value in table.items():
        key = _SYNONYMS.get(written, written.replace("-", "_"))
        if key not in keys:
            raise InputError(f"{path}: {unknown_name('key', written, keys)}")
        if key in settings:
            raise InputError(f"{path} sets {key} twice, once as {written}. Keep one.")
        settings[key] = value
    return settings


def _parse(key: str, value: Any, place: str) -> Any:
    items = value if isinstance(value, list) else [value]
    if key in _TEXT_KEYS and not isinstance(value, str):
        raise InputError(f"{place} is {value!r}. Give text, in quotes.")
    if key == "method":
        from fwflow.methods import split_methods

        if not all(isinstance(item, str) for item in items):
            raise InputError(f"{place} is {value!r}. Give names or files, in quotes.")
        return [name for item in items for name in split_methods(item)]
    if key == "seed":
        return [seed for piece in _pieces(items) for seed in _seeds(piece, place)]
    if key in ("dt", "c"):
        return [_number(piece, place) for piece in _pieces(items)]
    return value


def _pieces(items: list[Any]) -> list[str]:
    return [piece.strip() for item in items for piece in str(item).split(",") if piece.strip()]


def _number(text: str, place: str) -> float:
    try:
        return float(Fraction(text) if re.fullmatch(r"\d+/\d+", text) else text)
    except (ValueError, ArithmeticError):
        raise InputError(
            f"{place} holds {text!r}, which is not a number. Give numbers separated by commas, "
            "such as 1,0.1,1e-2,1/8."
        ) from None


def _seeds(text: str, place: str) -> range:
    if match := re.fullmatch(r"(\d{1,18})(?:-(\d{1,18}))?", text):
        seeds = range(int(match[1]), int(match[2] or match[1]) + 1)
        if 0 < len(seeds) <= _MOST_SEEDS:
            return seeds
    raise InputError(
        f"{place} holds {text!r}. Give whole numbers from 0, or a rising range such as 0-9 of at "
        f"most {_MOST_SEEDS:,} seeds."
    )
