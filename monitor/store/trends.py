"""Lowest, mean and highest values in three resolutions, so that a peak survives zooming out."""

import hashlib
import math
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from msgspec.msgpack import decode, encode
from numpy.typing import NDArray

from monitor.core.arrays import Floats, Ints
from monitor.core.blocks import FIELD_DECIMALS, FIELD_INDEX, States
from monitor.store.clock import Shift
from monitor.store.database import Connection, DamageError, scalar

Singles = NDArray[np.float32]

TREND_FIELDS = (
    "running",
    "oil_temp_c",
    "ambient_c",
    "oil_flow_l_min",
    "power_kw",
    "speed_rpm",
    "oil_limit_c",
    "thermal_rating_kw",
    "thermal_margin_kw",
    "thermal_margin_pct",
    "output_torque_nm",
    "oil_life_used_pct",
    "forecast_30min_c",
    "forecast_60min_c",
    "max_power_kw",
    "excess_temp_k",
)
# Step in seconds → buckets kept: 3 hours, 2 days and 35 days.
TIERS = {10: 1080, 120: 1440, 1800: 1680}
FINEST_S = min(TIERS)
WRITE_EVERY_S = 60
UNWRITTEN_BYTES = 8 * 2**20
_GROUP = 16  # gearboxes to a row: a query unpacks little, and a large fleet writes few rows
_ROWS = [FIELD_INDEX[name] for name in TREND_FIELDS]
_COMBINE = (np.fmin, np.fmax, np.add, np.add)


@dataclass(frozen=True, slots=True)
class Trend:
    """A regular grid of buckets, NaN where nothing is known."""

    step_s: float
    time_s: Floats
    min: dict[str, Floats]
    mean: dict[str, Floats]
    max: dict[str, Floats]


class Buckets(NamedTuple):
    start_s: Ints
    stats: Singles  # (lowest, highest, sum, count) × bucket × field × gearbox


def summarise(states: States, slots: slice = slice(None)) -> Buckets:
    values = states.values[_ROWS, :, slots].astype(np.float32).transpose(1, 0, 2)
    known = np.isfinite(values)
    columns = values, values, np.where(known, values, 0.0), known.astype(np.float32)
    return _reduce(states.time_s.astype(np.int64), columns, FINEST_S)


def regroup(parts: Sequence[Buckets], step_s: int) -> Buckets:
    stats = np.concatenate([part.stats for part in parts], axis=1)
    return _reduce(np.concatenate([part.start_s for part in parts]), list(stats), step_s)


def _reduce(time_s: Ints, columns: Sequence[Singles], step_s: int) -> Buckets:
    start_s = time_s // step_s * step_s
    if (np.diff(start_s) < 0).any():
        order = np.argsort(start_s)
        start_s, columns = start_s[order], [column[order] for column in columns]
    starts, firsts = np.unique(start_s, return_index=True)
    if len(starts) == len(start_s):
        return Buckets(starts, np.stack(columns))
    stats = np.empty((4, len(starts), *columns[0].shape[1:]), columns[0].dtype)
    # On few, wide buckets `reduceat` is many times slower than a loop.
    wide = columns[0][0].size > 64
    for combine, column, result in zip(_COMBINE, columns, stats, strict=True):
        if wide:
            for rows, bucket in zip(np.split(column, firsts[1:]), result, strict=True):
                combine.reduce(rows, out=bucket)
        else:
            combine.reduceat(column, firsts, out=result)
    return Buckets(starts, stats)


def _pack(stats: Singles) -> bytes:
    return zlib.compress(stats.astype("<f4").tobytes(), 1)


def _unpack(body: bytes, fields: int, gearboxes: int) -> Singles:
    numbers = np.frombuffer(zlib.decompress(body), "<f4")
    if len(numbers) != 4 * fields * gearboxes:
        raise DamageError("a trend does not match its layout")
    return numbers.reshape(4, fields, gearboxes)


class Trends:
    """Collects the finest buckets, and merges them into every tier about once a minute."""

    def __init__(self, gearbox_ids: Sequence[str], budget_bytes: int) -> None:
        self._layouts: dict[int, tuple[slice, Sequence[str]]] = {}
        for first in range(0, len(gearbox_ids), _GROUP):
            slots = slice(first, first + _GROUP)
            digest = hashlib.sha256(encode([TREND_FIELDS, gearbox_ids[slots]])).digest()
            self._layouts[int.from_bytes(digest[:7])] = slots, gearbox_ids[slots]
        bucket_bytes = 16 * len(TREND_FIELDS) * len(gearbox_ids) + 100
        share = min(budget_bytes / (bucket_bytes * sum(TIERS.values())), 1.0)
        self.kept = {step_s: max(int(count * share), 2) for step_s, count in TIERS.items()}
        self._unwritten: list[Buckets] = []

    def add(self, states: States) -> None:
        new = summarise(states)
        if self._unwritten and self._unwritten[-1].start_s[-1] == new.start_s[0]:
            new = regroup([self._unwritten.pop(), new], FINEST_S)
        self._unwritten += [
            Buckets(new.start_s[part], new.stats[:, part].copy())
            for part in (slice(-1), slice(-1, None))
            if len(new.start_s[part])
        ]

    @property
    def due(self) -> bool:
        parts = self._unwritten
        return bool(parts) and abs(parts[-1].start_s[-1] - parts[0].start_s[0]) >= WRITE_EVERY_S

    def bound_memory(self) -> None:
        size = sum(part.stats.nbytes + 500 for part in self._unwritten)
        while size > UNWRITTEN_BYTES:
            size -= self._unwritten.pop(0).stats.nbytes + 500

    def unwritten(self, slots: slice) -> list[Buckets]:
        return [Buckets(part.start_s, part.stats[..., slots]) for part in self._unwritten]

    def write(self, db: Connection) -> None:
        if not self._unwritten:
            return
        for layout, (slots, gearboxes) in self._layouts.items():
            db.execute(
                "INSERT OR IGNORE INTO trend_layout VALUES (?, ?, ?)",
                (layout, encode(TREND_FIELDS), encode(gearboxes)),
            )
            parts = self.unwritten(slots)
            for step_s, kept in self.kept.items():
                parts = [regroup(parts, step_s)]
                start_s, stats = parts[0]
                for index in range(len(start_s))[-kept:]:
                    _merge(db, (step_s, int(start_s[index]), layout), stats[:, index])
        # By count, not by age: a clock that is years ahead must not wipe them.
        for step_s, kept in self.kept.items():
            # Not a subquery: there SQLite 3.40 returns a row although the offset is past the end.
            newest_first = "SELECT DISTINCT start_s FROM trend WHERE step_s = ? ORDER BY 1 DESC"
            expired_s = scalar(db, f"{newest_first} LIMIT 1 OFFSET ?", step_s, kept)
            db.execute("DELETE FROM trend WHERE step_s = ? AND start_s <= ?", (step_s, expired_s))

    def written(self) -> None:
        self._unwritten = []

    def shift(self, db: Connection | None, shift: Shift, earlier_runs_end_s: float) -> None:
        """Buckets that an earlier run may have a share in stay where they are."""
        self._unwritten = [Buckets(s + round(shift.by_s), stats) for s, stats in self._unwritten]
        if not db:
            return
        for step_s in TIERS:
            first_s = shift.first_s // step_s * step_s
            if first_s <= earlier_runs_end_s <= shift.last_s:
                first_s = earlier_runs_end_s
            if by_s := round(shift.by_s / step_s) * step_s:
                self._move(db, step_s, first_s, shift.last_s, by_s)

    def _move(self, db: Connection, step_s: int, first_s: float, last_s: float, by_s: int) -> None:
        keys = db.execute(
            "SELECT step_s, start_s, layout FROM trend "
            "WHERE step_s = ? AND start_s BETWEEN ? AND ?",
            (step_s, first_s, last_s),
        )
        # The far end first, so that no bucket lands on one that has yet to move.
        for key in sorted(keys, reverse=by_s > 0):
            if layout := self._layouts.get(key[2]):
                stats = _unpack(_body(db, key) or b"", len(TREND_FIELDS), len(layout[1]))
                db.execute(f"DELETE FROM trend WHERE {_KEY}", key)
                _merge(db, (step_s, key[1] + by_s, key[2]), stats)


_KEY = "step_s = ? AND start_s = ? AND layout = ?"


def _body(db: Connection, key: tuple[int, int, int]) -> bytes | None:
    body: bytes | None = scalar(db, f"SELECT CAST(body AS BLOB) FROM trend WHERE {_KEY}", *key)
    return body


def _merge(db: Connection, key: tuple[int, int, int], stats: Singles) -> None:
    if body := _body(db, key):
        old = _unpack(body, *stats.shape[1:])
        stats = np.stack(
            [combine(a, b) for combine, a, b in zip(_COMBINE, old, stats, strict=True)]
        )
        db.execute(f"UPDATE trend SET body = ? WHERE {_KEY}", (_pack(stats), *key))
    else:
        db.execute("INSERT INTO trend VALUES (?, ?, ?, ?)", (*key, _pack(stats)))


def drop_oldest(db: Connection) -> bool:
    """Fine detail goes first."""
    oldest = "SELECT rowid FROM trend ORDER BY step_s, start_s LIMIT 8"
    return db.execute(f"DELETE FROM trend WHERE rowid IN ({oldest})").rowcount > 0


def query(
    db: Connection | None,
    gearbox: str,
    span: tuple[float, float],
    max_points: int,
    unwritten: Sequence[Buckets],
) -> Trend:
    start_s, end_s = span
    wanted_s = max((end_s - start_s) / max_points, 1)
    tier_s = _tier(db, start_s, wanted_s) if db else FINEST_S
    step_s = tier_s * math.ceil(wanted_s / tier_s)
    parts = list(unwritten)
    if db:
        parts += _stored(db, gearbox, tier_s, int(start_s) - step_s, int(end_s) + step_s)
    step_s = max(step_s, tier_s * round(_spacing_s(parts) / tier_s))
    grid = np.arange(int(start_s // step_s) * step_s, end_s, step_s, dtype=np.int64)
    found = regroup([_empty(grid), *parts], step_s)
    low, high, total, count = found.stats[..., 0][:, np.isin(found.start_s, grid)].astype(float)
    mean = np.clip(total / np.where(count > 0, count, np.nan), low, high)
    return Trend(float(step_s), grid.astype(np.float64), *map(_by_field, (low, mean, high)))


def _spacing_s(parts: Sequence[Buckets]) -> int:
    """The usual time between buckets. A finer grid would show slow polls as gaps."""
    steps_s = np.diff(sorted({start_s for part in parts for start_s in part.start_s.tolist()}))
    return int(np.sort(steps_s)[-1 - len(steps_s) // 10]) if len(steps_s) >= 10 else 0


def _by_field(values: Floats) -> dict[str, Floats]:
    # At least two decimals: the mean of `running` is a share.
    return {
        name: values[:, index].round(max(FIELD_DECIMALS[name], 2))
        for index, name in enumerate(TREND_FIELDS)
    }


def _tier(db: Connection, start_s: float, wanted_step_s: float) -> int:
    """The coarsest tier that is fine enough, among those that hold all there is of the range."""
    first_s = {
        step_s: scalar(db, "SELECT min(start_s) FROM trend WHERE step_s = ?", step_s) or 0
        for step_s in TIERS
    }
    steps = sorted(TIERS)
    for step_s, coarser_s in pairwise(steps):
        reaches = all(
            first_s[step_s] <= start_s or first_s[step_s] < first_s[other_s] + other_s
            for other_s in steps
            if other_s > step_s
        )
        if reaches and wanted_step_s < coarser_s:
            return step_s
    return steps[-1]


def _stored(
    db: Connection, gearbox: str, step_s: int, start_s: int, end_s: int
) -> Iterator[Buckets]:
    for layout, *names in db.execute("SELECT layout, fields, gearboxes FROM trend_layout"):
        fields, gearboxes = (decode(body, type=list[str]) for body in names)
        if gearbox not in gearboxes:
            continue
        slot = gearboxes.index(gearbox)
        shared = [name for name in TREND_FIELDS if name in fields]
        source = [fields.index(name) for name in shared]
        rows = db.execute(
            "SELECT start_s, CAST(body AS BLOB) FROM trend "
            "WHERE step_s = ? AND start_s >= ? AND start_s < ? AND layout = ?",
            (step_s, start_s, end_s, layout),
        )
        found = {s: _unpack(body, len(fields), len(gearboxes))[:, source, slot] for s, body in rows}
        if found:
            buckets = _empty(np.array(list(found)))
            target = [TREND_FIELDS.index(name) for name in shared]
            buckets.stats[..., 0][:, :, target] = np.stack(list(found.values()), axis=1)
            yield buckets


def _empty(start_s: Ints) -> Buckets:
    stats = np.zeros((4, len(start_s), len(TREND_FIELDS), 1), np.float32)
    stats[:2] = np.nan
    return Buckets(start_s, stats)
