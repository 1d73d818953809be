"""The core's counters and learned memory as bytes, by gearbox and by name."""

import zlib
from collections.abc import Sequence

import msgspec
import numpy as np
from msgspec import Struct

from monitor.core.blocks import Snapshot


class _Array(Struct, array_like=True):
    dtype: str
    shape: tuple[int, ...]
    content: memoryview


class _Fleet(Struct):
    gearboxes: Sequence[str]
    arrays: dict[str, _Array]


def pack_snapshot(gearboxes: Sequence[str], snapshot: Snapshot) -> bytes:
    arrays = {name: _Array(a.dtype.str, a.shape, a.ravel().data) for name, a in snapshot.items()}
    return zlib.compress(msgspec.msgpack.encode(_Fleet(gearboxes, arrays)), 1)


def pack_gearbox(gearbox: str, rows: Snapshot) -> bytes:
    return pack_snapshot([gearbox], {name: row[np.newaxis] for name, row in rows.items()})


def unpack_snapshot(body: bytes) -> dict[str, Snapshot]:
    """Gearbox → its rows."""
    fleet = msgspec.msgpack.decode(zlib.decompress(body), type=_Fleet)
    arrays = {
        name: np.frombuffer(array.content, array.dtype).reshape(array.shape).copy()
        for name, array in fleet.arrays.items()
    }
    return {
        gearbox: {name: array[slot, ...] for name, array in arrays.items()}
        for slot, gearbox in enumerate(fleet.gearboxes)
    }
