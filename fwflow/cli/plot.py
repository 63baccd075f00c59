"""`fwflow plot`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from fwflow.cli.output import prepare_output
from fwflow.errors import InputError, unknown_name

_FORMATS = ("png", "pdf", "svg")


def command(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The --out folder of a sweep.")],
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the plots here instead of into DIR.")
    ] = None,
    format: Annotated[str, typer.Option(metavar="KIND", help="png, pdf or svg.")] = "png",
    seed: Annotated[
        int | None,
        typer.Option(metavar="N", help="The seed whose curves are drawn. Default: the first."),
    ] = None,
) -> None:
    """Draw the plots of a stored sweep, without computing it again."""
    if format not in _FORMATS:
        raise unknown_name("format", format, _FORMATS)
    from fwflow.plots.sweep import figure_names, save_figures
    from fwflow.sweeps import load_sweep

    result = load_sweep(folder)
    if seed is not None and seed not in result.settings["seeds"]:
        raise unknown_name("seed", seed, map(str, result.settings["seeds"]))
    if not (names := figure_names(result, seed)):
        raise InputError(f"{folder} holds no finished run to draw. Run the sweep to its end.")
    if len(result.rows) < result._planned:
        print(f"warning: {len(result.rows)} of {result._planned} runs are stored.", file=sys.stderr)
    if out is not None and out.resolve() != folder.resolve():
        prepare_output(out, [f"{name}.{format}" for name in names])
    for name in save_figures(result, out or folder, format, seed):
        print((out or folder) / name)
