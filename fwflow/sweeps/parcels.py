"""Objects that may have to travel to another process."""

import pickle
import uuid
from collections import OrderedDict
from typing import Any

import cloudpickle

_KEPT = 8
_arrived: OrderedDict[str, "Parcel"] = OrderedDict()


class Parcel:
    """Packed at most once, and only if it travels; unpacked only where it is used.

    cloudpickle packs it, so lambdas pass through executors that use the standard pickle.
    Parcels go between the processes of one sweep, and are never stored.
    """

    def __init__(self, content: Any, packed: bytes | None = None, key: str | None = None) -> None:
        self._content, self._packed = content, packed
        self.key = key or uuid.uuid4().hex

    def __reduce__(self) -> tuple[Any, ...]:
        return Parcel, (None, self.pack(), self.key)

    def pack(self) -> bytes:
        if self._packed is None:
            self._packed = cloudpickle.dumps(self._content)
        return self._packed

    def open(self) -> Any:
        if self._content is None:
            self._content = pickle.loads(self.pack())
        return self._content

    def remembered(self) -> "Parcel":
        """The copy that this process opened for an earlier task, with what it has compiled."""
        if self._content is not None:
            return self
        _arrived[self.key] = known = _arrived.pop(self.key, self)
        if len(_arrived) > _KEPT:
            _arrived.popitem(last=False)
        return known
