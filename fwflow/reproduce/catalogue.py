"""Finds the experiments by their file names, and imports them by their place."""

import ast
import sys
import zlib
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType

from fwflow.bundled import bundled
from fwflow.errors import unknown_name


def experiment_files() -> dict[str, Path]:
    files = sorted(bundled("experiments").glob("[a-z]*.py"))
    return {file.stem.replace("_", "-"): file for file in files}


def experiment_titles() -> dict[str, str]:
    """The name of each experiment, and the first line of its docstring. None is imported."""
    return {name: title_of(file) for name, file in experiment_files().items()}


def title_of(file: Path) -> str:
    try:
        docstring = ast.get_docstring(ast.parse(file.read_bytes()))
    except SyntaxError:  # running it reports the cause, and the others stay usable
        docstring = None
    return (docstring or "(no title)").splitlines()[0].removesuffix(".")


def select(names: Sequence[str]) -> dict[str, Path]:
    """The files of the named experiments, or of all if no name is given."""
    known = experiment_files()
    chosen = {}
    for given in (part for name in names for part in name.split(",")):
        if (name := given.strip().lower().replace("_", "-")) not in known:
            raise unknown_name("experiment", given, known)
        chosen[name] = known[name]
    return chosen or known


def load(folder: Path, module: str) -> ModuleType:
    """Import from `folder` under a private name, which no `experiments` on the path can shadow."""
    package = f"_fwflow_experiments_{zlib.crc32(bytes(folder)):x}"
    if package not in sys.modules:
        spec = ModuleSpec(package, None, is_package=True)
        spec.submodule_search_locations = [str(folder)]
        sys.modules[package] = module_from_spec(spec)
    return import_module(f"{package}.{module}")
