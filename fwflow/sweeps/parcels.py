"""Objects that may have to travel to another process."""

import io
import pickle
import uuid
from collections import OrderedDict
from collections.abc import Iterator
from functools import reduce
from typing import Any

import cloudpickle
import numpy as np
import scipy.sparse as sp

from fwflow.backend import Node

_KEPT = 8
_arrived: OrderedDict[str, "Parcel"] = OrderedDict()


class Parcel:
    """Packed at most once, and only if it travels; unpacked only where it is used.

    cloudpickle packs it, so lambdas pass through executors that use the standard pickle.
    Parcels go between the processes of one sweep, and are never stored.

    Parts of `beside` are left out and found again on opening: a flow travels without the data of
    its problem, which the receiver has already.
    """

    def __init__(
        self, content: Any, packed: bytes | None = None, key: str | None = None, beside: Any = None
    ) -> None:
        self._content, self._packed, self._beside = content, packed, beside
        self.key = key or uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None, self.pack(), self.key)

    def pack(self) -> bytes:
        if self._packed is None:
            paths = {} if self._beside is None else dict(_parts(self._beside, ()))
            _Packer(buffer := io.BytesIO(), paths).dump(self._content)
            self._packed = buffer.getvalue()
        return self._packed

    def open(self, beside: Any = None) -> Any:
        if self._content is None:
            self._content = _Unpacker(self.pack(), beside).load()
        return self._content

    def remembered(self) -> "Parcel":
        """The copy that this process opened for an earlier task, with what it has compiled."""
        if self._content is not None:
            return self
        _arrived[self.key] = known = _arrived.pop(self.key, self)
        if len(_arrived) > _KEPT:
            _arrived.popitem(last=False)
        return known


class _Packer(cloudpickle.Pickler):
    def __init__(self, buffer: io.BytesIO, paths: dict[int, tuple[str, ...]]) -> None:
        super().__init__(buffer)
        self._paths = paths

    def persistent_id(self, item: Any) -> tuple[str, ...] | None:
        return self._paths.get(id(item))


class _Unpacker(pickle.Unpickler):
    def __init__(self, packed: bytes, beside: Any) -> None:
        super().__init__(io.BytesIO(packed))
        self._beside = beside

    def persistent_load(self, path: tuple[str, ...]) -> Any:
        return reduce(getattr, path, self._beside)


def _parts(whole: Any, path: tuple[str, ...]) -> Iterator[tuple[int, tuple[str, ...]]]:
    """The id of each array and node inside, with the attributes that lead to it."""
    yield id(whole), path
    if not path or (isinstance(whole, Node) and len(path) < 3):
        for name, part in list(vars(whole).items()):
            if isinstance(part, Node | np.ndarray) or sp.issparse(part):
                yield from _parts(part, (*path, name))
