"""Gets the bytes of a file, unpacking them if they are compressed."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from os import PathLike
from pathlib import Path, PurePosixPath

from fwflow.errors import InputError

FilePath = str | PathLike[str]
COMPRESSED_SUFFIXES = (".gz", ".bz2", ".xz", ".zip")

_UNPACKERS = (
    (rb"\x1f\x8b", gzip.decompress),
    (rb"BZh[1-9](1AY&SY|\x17rE8P)", bz2.decompress),
    (rb"\xfd7zXZ\x00", lzma.decompress),
)
_DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError)

_SPREADSHEET = "a spreadsheet. Save the sheet as CSV"
_REFUSED = (
    (rb"\xd0\xcf\x11\xe0", _SPREADSHEET),
    (rb"PAR1[\x00-\x1f]|ARROW1\x00", "a Parquet or Arrow file. Save the table as CSV or .npz"),
    (rb"\x80[\x02-\x05]", "a pickle, which can run code when read. Save it with numpy.savez"),
    (rb"MATLAB 7\.3", "a MATLAB 7.3 file. Save it again with save(..., '-v7')"),
    (rb"# Created by Octave", "in Octave's own format. Save it again with save -v7"),
    (rb"\x89HDF", "an HDF5 file. Save the arrays with numpy.savez"),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd. Unpack it first"),
    (rb"(?s).{257}ustar[\x00 ]", "a tar archive. Unpack it and name the file inside"),
    (rb"version https://git-lfs", "a Git LFS pointer, not the data. Run git lfs pull"),
    (rb"(?i)\s*<(!doctype html|html)", "a web page, not the data. Download the raw file"),
)


def read_bytes(path: FilePath, member: str | None = None) -> bytes:
    """The unpacked contents of `path`. `member` picks a file from a zip archive of several."""
    try:
        raw = Path(path).expanduser().read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name a data file.") from None
    try:
        raw = _unpack(raw, str(path), member)
    except InputError:
        raise
    except (*_DAMAGE, zipfile.BadZipFile) as error:
        raise InputError(f"{path}: cannot be unpacked ({error}). Get a fresh copy.") from None
    for signature, description in _REFUSED:
        if re.match(signature, raw[:512]):
            raise InputError(f"{path} is {description}.")
    return raw


def _unpack(raw: bytes, place: str, member: str | None) -> bytes:
    for signature, unpack in _UNPACKERS:
        if re.match(signature, raw[:16]):
            return unpack(raw)
    if not raw.startswith(b"PK\x03\x04"):
        return raw
    with zipfile.ZipFile(io.BytesIO(raw)) as archive:
        names = [
            name
            for name in archive.namelist()
            if not name.endswith("/") and not PurePosixPath(name).name.startswith(".")
        ]
        if all(name.endswith(".npy") for name in names):
            return raw  # This is what an .npz file is.
        if "[Content_Types].xml" in names or "content.xml" in names:
            raise InputError(f"{place} is {_SPREADSHEET}.")
        chosen = [name for name in names if PurePosixPath(name).name == member] or names
        if len(chosen) != 1:
            raise InputError(
                f"{place} holds {len(names)} files. Unpack it and name the one with the data."
            )
        return archive.read(chosen[0])
