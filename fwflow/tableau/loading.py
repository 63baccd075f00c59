"""Finds a tableau by name or path."""

import tomllib
from pathlib import Path
from typing import Any

from fwflow.bundled import bundled
from fwflow.errors import unknown_name
from fwflow.tableau.butcher import Tableau


def catalogue_names() -> list[str]:
    return sorted(path.stem for path in bundled("tableaus").glob("*.toml"))


def load_tableau(source: Any) -> Tableau:
    if isinstance(source, Tableau):
        return source
    path = bundled("tableaus") / f"{source}.toml" if source in catalogue_names() else Path(source)
    if not path.is_file():
        raise unknown_name("tableau", source, catalogue_names())
    fields = tomllib.loads(path.read_text("utf-8"))
    return Tableau(fields["A"], fields["b"], fields.get("c"), name=path.stem)
