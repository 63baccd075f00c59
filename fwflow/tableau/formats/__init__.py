"""Readers for the forms in which people write tableaus. The content decides, not the suffix."""

import re

from fwflow.errors import InputError
from fwflow.tableau.formats.fields import Fields
from fwflow.tableau.formats.keyed import read_json, read_toml
from fwflow.tableau.formats.latex import read_latex
from fwflow.tableau.formats.script import read_script
from fwflow.tableau.formats.tables import read_table
from fwflow.tableau.syntax import plain_symbols

_ASSIGNMENT = re.compile(
    r"""^[ \t]*["']?[\w.]+["']?[ \t]*=[ \t]*(?:\[|[\w.]+\()|; *\w+ *= *\[""", re.M
)
_LATEX = re.compile(r"^[^%#\n]*(?:\\begin *\{|\\hline)", re.M)


def parse(text: str, suffix: str) -> Fields:
    """The fields of the one tableau in `text`. The suffix only chooses the error to report."""
    text = re.sub(r"(?m)^```.*", "", text)  # the fences of a pasted code block
    if not text.strip():
        raise InputError("is empty. Give a tableau.")
    plain = plain_symbols(text)
    if re.match(r'\s*\{\s*["}]', plain) or suffix == ".json":
        return read_json(text)
    if _LATEX.search(plain):
        return read_latex(plain)
    if not _ASSIGNMENT.search(plain) and suffix != ".toml":
        return read_table(plain)
    try:
        return read_toml(text)
    except SyntaxError as not_toml:
        try:
            return read_script(plain, python=suffix == ".py")
        except InputError:
            if suffix != ".toml":
                raise
        raise InputError(
            f'is not valid TOML: {not_toml.msg}. Write, for example, b = ["1/2", "1/2"].'
        ) from None
