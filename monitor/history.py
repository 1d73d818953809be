"""The batch in which history is stored and reaches the bridge. docs/storage.md has its layout."""

import re
import zlib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Annotated

import msgspec
import numpy as np
from msgspec import Meta, Struct

from monitor.core.arrays import Floats, Ints
from monitor.records import Alarm

VERSION = 1
BATCH_SAMPLES = 5000
BATCH_ALARMS = 500
MAX_PAYLOAD_BYTES = 4 * 2**20
MAX_UNPACKED_BYTES = 16 * 2**20
MAX_VALUES = 2_000_000

_MAGIC = b"GMH"
_HEADER = re.compile(re.escape(_MAGIC + bytes([VERSION])) + rb"([\w.-]{1,64})\n")
_GEARBOX = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
_NAME = re.compile(r"[a-z][a-z0-9_]{0,63}")
_YEAR_2200_MS = 7_258_118_400_000


class PayloadError(ValueError):
    """Not a batch, damaged, or past a limit."""


class NewerPayloadError(PayloadError):
    """Good data, perhaps, that only a later release can read."""


@dataclass(frozen=True, slots=True)
class Samples:
    """Values as (field, row, gearbox), NaN unknown. A sample is one gearbox in one row."""

    time_ms: Ints
    gearboxes: tuple[str, ...]
    fields: tuple[str, ...]
    decimals: tuple[int, ...]
    values: Floats


@dataclass(frozen=True, slots=True)
class Batch:
    samples: Sequence[Samples] = ()
    alarms: Sequence[Alarm] = ()

    @property
    def count(self) -> int:
        return len(self.alarms) + sum(len(s.time_ms) * len(s.gearboxes) for s in self.samples)


class _Block(Struct):
    rows: Annotated[int, Meta(ge=1, le=MAX_VALUES)]
    gearboxes: Annotated[tuple[str, ...], Meta(min_length=1, max_length=50_000)]
    fields: Annotated[tuple[str, ...], Meta(min_length=1, max_length=500)]
    decimals: Annotated[tuple[Annotated[int, Meta(ge=0, le=15)], ...], Meta(max_length=500)]
    time_ms: bytes
    known: bytes
    values: bytes


class _Body(Struct):
    samples: Annotated[list[_Block], Meta(max_length=BATCH_SAMPLES)] = []
    alarms: Annotated[list[Alarm], Meta(max_length=10 * BATCH_ALARMS)] = []


def encode(batch_id: str, batch: Batch) -> bytes:
    return label(batch_id, pack(batch))


def decode(payload: bytes) -> tuple[str, Batch]:
    """Safe on untrusted bytes: time and memory are bounded, and names are checked."""
    name = batch_id(payload)
    batch = unpack(payload[payload.index(b"\n", len(_MAGIC) + 1) + 1 :])
    return name, batch


def label(batch_id: str, body: bytes) -> bytes:
    """The payload for a packed batch."""
    return b"%s%c%s\n%s" % (_MAGIC, VERSION, batch_id.encode(), body)


def batch_id(payload: bytes) -> str:
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise PayloadError(f"it is larger than {MAX_PAYLOAD_BYTES >> 20} MiB")
    if header := _HEADER.match(payload):
        return header[1].decode()
    if payload.startswith(_MAGIC) and payload[3:4] > bytes([VERSION]):
        raise NewerPayloadError(
            f"it has format {payload[3]}, and this release reads {VERSION}. Upgrade the bridge"
        )
    raise PayloadError("it is not a history batch")


def pack(batch: Batch) -> bytes:
    body = _Body([_pack_block(block) for block in batch.samples], list(batch.alarms))
    return zlib.compress(msgspec.msgpack.encode(body), 1)


def unpack(packed: bytes) -> Batch:
    inflater = zlib.decompressobj()
    try:
        raw = inflater.decompress(packed, MAX_UNPACKED_BYTES)
        if not inflater.eof:
            raise PayloadError(f"it is cut short, or unpacks past {MAX_UNPACKED_BYTES >> 20} MiB")
        body = msgspec.msgpack.decode(raw, type=_Body)
    except RecursionError:
        raise PayloadError("it is nested too deeply") from None
    except (zlib.error, msgspec.DecodeError, UnicodeDecodeError, OverflowError) as error:
        raise PayloadError(f"it is damaged ({str(error)[:200]!r})") from None
    if sum(b.rows * len(b.gearboxes) * len(b.fields) for b in body.samples) > MAX_VALUES:
        raise PayloadError(f"it holds more than {MAX_VALUES:,} values")
    for alarm in body.alarms:
        _check_alarm(alarm)
    return Batch([_unpack_block(block) for block in body.samples], body.alarms)


def merge(batches: Iterable[Batch]) -> Batch:
    """One batch, in which neighbouring blocks of the same gearboxes and fields are joined."""
    blocks: list[Samples] = []
    alarms: list[Alarm] = []
    for batch in batches:
        blocks += batch.samples
        alarms += batch.alarms
    runs = (list(run) for _, run in groupby(blocks, lambda b: (b.gearboxes, b.fields, b.decimals)))
    joined = [
        replace(
            run[0],
            time_ms=np.concatenate([block.time_ms for block in run]),
            values=np.concatenate([block.values for block in run], axis=1),
        )
        for run in runs
    ]
    return Batch(joined, alarms)


def _scales(decimals: Sequence[int]) -> Floats:
    return 10.0 ** np.array(decimals, dtype=np.float64).reshape(-1, 1, 1)


def _pack_block(block: Samples) -> _Block:
    # In place where it can be: at 1,000 gearboxes each copy is a megabyte.
    scaled = block.values.transpose(0, 2, 1).copy()
    with np.errstate(over="ignore"):
        scaled *= _scales(block.decimals)
    known = (scaled > -(2.0**62)) & (scaled < 2.0**62)
    scaled[~known] = 0
    numbers = np.rint(scaled, out=scaled).astype(np.int64)
    del scaled
    return _Block(
        rows=len(block.time_ms),
        gearboxes=block.gearboxes,
        fields=block.fields,
        decimals=block.decimals,
        time_ms=_pack_integers(block.time_ms),
        known=np.packbits(known).tobytes(),
        values=_pack_integers(numbers),
    )


def _unpack_block(block: _Block) -> Samples:
    _check_names(_GEARBOX, block.gearboxes)
    _check_names(_NAME, block.fields)
    shape = (len(block.fields), len(block.gearboxes), block.rows)
    size = shape[0] * shape[1] * shape[2]
    if len(block.decimals) != len(block.fields) or len(block.known) != -(-size // 8):
        raise PayloadError("its parts differ in length")
    time_ms = _unpack_integers(block.time_ms, (block.rows,))
    _check_times(time_ms.min(), time_ms.max())
    values = _unpack_integers(block.values, shape) / _scales(block.decimals)
    known = np.unpackbits(np.frombuffer(block.known, np.uint8), count=size).reshape(shape)
    values[known == 0] = np.nan
    return Samples(
        time_ms, block.gearboxes, block.fields, block.decimals, values.transpose(0, 2, 1)
    )


def _pack_integers(numbers: Ints) -> bytes:
    """Differences along the last axis, sign in the lowest bit, all lowest bytes first.

    Slow signals then become long runs of zeros. Top bytes that are zero throughout are left out.
    """
    flat, length = numbers.ravel(), numbers.shape[-1]
    steps = np.empty_like(flat)
    np.subtract(flat[1:], flat[:-1], out=steps[1:])
    steps[::length] = flat[::length]
    negative = steps < 0
    steps <<= 1
    np.invert(steps, out=steps, where=negative)
    folded = steps.astype("<i8", copy=False).view("<u8")
    width = (int(folded.max()).bit_length() + 7) // 8
    return folded.view(np.uint8).reshape(-1, 8)[:, :width].T.tobytes()


def _unpack_integers(planes: bytes, shape: tuple[int, ...]) -> Ints:
    size = int(np.prod(shape))
    width, rest = divmod(len(planes), size)
    if rest or width > 8:
        raise PayloadError("its parts differ in length")
    octets = np.zeros((size, 8), np.uint8)
    octets[:, :width] = np.frombuffer(planes, np.uint8).reshape(width, size).T
    folded = octets.view("<u8").reshape(shape)
    return np.cumsum((folded >> 1).astype(np.int64) ^ -(folded & 1).astype(np.int64), axis=-1)


def _check_names(pattern: re.Pattern[str], names: Sequence[str]) -> None:
    if not all(map(pattern.fullmatch, names)) or len(set(names)) < len(names):
        raise PayloadError("it holds a name that is malformed or stands twice")


def _check_times(*times_ms: float) -> None:
    if not all(0 <= time_ms < _YEAR_2200_MS for time_ms in times_ms):
        raise PayloadError("it holds a time outside the years 1970 to 2199")


def _check_alarm(alarm: Alarm) -> None:
    _check_names(_GEARBOX, [alarm.gearbox])
    _check_names(_NAME, [alarm.kind])
    stamps = [stamp for stamp in (alarm.time, alarm.raised, alarm.shelved_until) if stamp]
    if any(stamp.tzinfo is None for stamp in stamps):
        raise PayloadError("it holds a time without a zone")
    _check_times(alarm.time.timestamp() * 1000)
