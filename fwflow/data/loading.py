"""`load_data`: a user's file, or a named data set."""

from collections.abc import Sequence
from os import PathLike
from pathlib import Path

from fwflow.data.catalogue import plain_name
from fwflow.data.dataset import Dataset, standardized
from fwflow.data.delimited import Dialect
from fwflow.data.files import FilePath
from fwflow.data.published import PUBLISHED, load_published
from fwflow.data.reading import Request, read_dataset
from fwflow.data.samples import SAMPLES
from fwflow.data.table import Column
from fwflow.errors import InputError


def load_data(
    source: FilePath,
    *,
    target: Column | None = None,
    labels: FilePath | None = None,
    standardize: bool = False,
    drop: Column | Sequence[Column] | None = None,
    format: str | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    header: bool | None = None,
    data_dir: FilePath | None = None,
) -> Dataset:
    """Read a file, or a named data set such as "diabetes" or "a9a".

    `target` and `drop` pick columns by name, or by number from 1 (-1 is the last); in a .mat or
    .npz file they also pick arrays. `labels` is a second file that holds the targets.
    `standardize` brings columns to mean 0 and variance 1; sparse ones are only scaled.

    `format` ("table", "libsvm" or "ratings"), `encoding`, `delimiter`, `decimal` and `header`
    are detected, except for "ratings". Where a file is ambiguous, the error asks for one of them.
    Named sets that need a file look for it in `data_dir`, or else in $FWFLOW_DATA.
    """
    if not isinstance(source, str | PathLike):
        raise InputError(f"the data must be a path or a name, not {type(source).__name__}.")
    dialect = Dialect(encoding, delimiter, decimal, header)
    request = Request(target, labels, _columns(drop), format, dialect)
    name = plain_name(source) if isinstance(source, str) else ""
    is_file = Path(source).is_file() and data_dir is None
    if is_file or (name not in SAMPLES and name not in PUBLISHED):
        data = read_dataset(source, request)
    elif request not in (Request(), Request(format="ratings" if name == "movielens" else None)):
        raise InputError(
            f"{name} is a named data set, whose layout is known. Omit the options that describe "
            "a file (such as --target), or give the path of a file."
        )
    else:
        data = load_named(name, data_dir)
    return standardized(data) if standardize else data


def load_named(name: str, data_dir: FilePath | None) -> Dataset:
    return SAMPLES[name]() if name in SAMPLES else load_published(name, data_dir)


def _columns(drop: Column | Sequence[Column] | None) -> tuple[Column, ...]:
    if isinstance(drop, str):
        return tuple(name.strip() for name in drop.split(",") if name.strip())
    return () if drop is None else (drop,) if isinstance(drop, int) else tuple(drop)
