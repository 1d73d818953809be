"""The store as the event loop sees it: one thread writes, and another answers queries."""

import asyncio
import math
import time
from collections import deque
from collections.abc import AsyncIterator, Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Self, TypeVar

import numpy as np

from monitor.core.blocks import Snapshot, States
from monitor.errors import OperationError
from monitor.records import Alarm, ServiceRecord
from monitor.store import alarm_log, database, ledger, trends
from monitor.store.backup import BackupRecord, back_up, cause
from monitor.store.clock import Record, Shift
from monitor.store.database import DISK_ERRORS, Connection, is_damage
from monitor.store.folder import Folder
from monitor.store.ledger import Commit
from monitor.store.outbox import OutgoingBatch
from monitor.store.trends import Buckets, Trend
from monitor.store.writer import Stats, Writer

T = TypeVar("T")

STALLED_S = 30.0
QUEUED_BYTES = 16 * 2**20


class Store:
    def __init__(self, folder: Folder, writer: Writer, gearbox_ids: Sequence[str]) -> None:
        self.saved = writer.saved
        self.batch_ready = asyncio.Event()
        self._folder = folder
        self._writer = writer
        self._slots = {gearbox: slot for slot, gearbox in enumerate(gearbox_ids)}
        self._writing = ThreadPoolExecutor(1, "store-writer")
        self._reading = ThreadPoolExecutor(1, "store-reader")
        self._recorded: list[States] = []
        self._queued: deque[tuple[float, int]] = deque()  # per commit: since when, bytes
        self._dropped_samples = 0
        self._first_s, self._last_s = math.inf, -math.inf  # of this run's stamps
        self._shifting = asyncio.Lock()
        self._closed = False

    @classmethod
    def open(
        cls,
        data_dir: Path,
        limit_bytes: int,
        node: str,
        gearbox_ids: Sequence[str],
        keep_history: bool,
    ) -> Self:
        """Locks the folder. A full disk or a damaged file is a `problem`, never an error."""
        folder = Folder(data_dir)
        try:
            writer = Writer(folder, int(limit_bytes), node, gearbox_ids, keep_history)
        except BaseException:
            folder.unlock()
            raise
        return cls(folder, writer, gearbox_ids)

    async def close(self) -> None:
        if self._closed:
            return
        self._closed = True
        try:
            await asyncio.to_thread(self._reading.shutdown, cancel_futures=True)
            await self._write(self._writer.close, self._take_recorded())
        finally:
            self._writing.shutdown()
            self._folder.unlock()

    @property
    def stats(self) -> Stats:
        return self._writer.stats

    @property
    def problems(self) -> list[str]:
        problems = list(self._writer.problems.values())
        if self._queued and time.monotonic() - self._queued[0][0] > STALLED_S:
            problems.append(f"The disk under {self._folder.path} does not answer. Check it.")
        return problems

    def record(self, states: States) -> None:
        """Kept in memory until the next commit."""
        if len(states.time_s):
            self._recorded.append(States(states.time_s.copy(), states.values.copy()))
            self._note_time(float(states.time_s[0]))
            self._note_time(float(states.time_s[-1]))

    def commit(self, commit: Commit) -> asyncio.Future[bool]:
        """One durable transaction, in call order. False: held in memory until the disk takes it."""
        self._note_time(commit.time_s)
        recorded = self._take_recorded()
        if sum(size for _, size in self._queued) > QUEUED_BYTES:
            # The disk hangs. Later commits bring newer snapshots.
            self._dropped_samples += sum(block.values[0].size for block in recorded)
            recorded = []
            if not commit.service:
                commit = replace(commit, counters=None, memory=None)
        commit = replace(
            commit,
            counters=_copy(commit.counters),
            alarms=list(commit.alarms),
            service=list(commit.service),
        )
        dropped, self._dropped_samples = self._dropped_samples, 0
        self._queued.append((time.monotonic(), sum(block.values.nbytes for block in recorded)))
        done = asyncio.wrap_future(
            self._writing.submit(self._writer.commit, commit, recorded, dropped)
        )
        done.add_done_callback(self._committed)
        return asyncio.shield(done)

    async def save_note(self, name: str, body: bytes) -> bool:
        """Keeps a small document for another part, which finds it in `saved.notes` next time."""
        return await self._write(self._writer.note, name, body)

    async def answer(self, command_id: str) -> str | None:
        return await self._write(self._writer.answer, command_id)

    async def back_up(self, record: BackupRecord) -> Path:
        """Always to one file, so that no number of requests fills the disk."""
        target = self._folder.remote_backup
        await asyncio.wrap_future(self._reading.submit(back_up, self._folder, target, record))
        return target

    async def shift_clock(self, by_s: float) -> None:
        """Moves this run's stamps, except on batches that InfluxDB may already have."""
        # Changes of one alarm are stamped a little apart, so they can lie past the last poll.
        shift = Shift(self._first_s - 1, self._last_s + 1, by_s)
        self._first_s, self._last_s = self._first_s + by_s, self._last_s + by_s
        self._writing.submit(self._writer.add_history, self._take_recorded())
        steps = self._writer.shift(shift)
        # The first step decides what is moved, so it must precede any later commit.
        self._writing.submit(next, steps, False)
        async with self._shifting:
            while await self._write(next, steps, False):
                pass
        self.batch_ready.set()

    async def next_batch(
        self, in_flight: Collection[str] = (), *, alarms_only: bool = False
    ) -> OutgoingBatch | None:
        """The oldest unconfirmed history that is not `in_flight`; alarms go first."""
        async with self._shifting:
            return await self._write(self._writer.next_batch, list(in_flight), alarms_only)

    def confirm(self, batch_id: str) -> None:
        if not self._closed:
            self._writing.submit(self._writer.confirm, batch_id)

    async def trend(
        self, gearbox: str, start_s: float, end_s: float, max_points: int = 720
    ) -> Trend:
        unwritten: list[Buckets] = []
        if (slot := self._slots.get(gearbox)) is not None:
            slots = slice(slot, slot + 1)
            unwritten = [trends.summarise(block, slots) for block in self._recorded]
            unwritten += await self._write(self._writer.trends.unwritten, slots)
        return await self._read(
            lambda db: trends.query(db, gearbox, (start_s, end_s), max_points, unwritten)
        )

    async def alarm_history(
        self,
        gearbox: str | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
        limit: int = 500,
    ) -> list[Alarm]:
        """Every change, newest first."""
        span = -math.inf if start_s is None else start_s, math.inf if end_s is None else end_s
        return await self._records(Alarm, "alarm_change", gearbox, span, limit)

    async def alarm_history_start(self) -> tuple[float, bool]:
        """From when on the history is whole, and whether older changes were dropped."""
        return await self._read(alarm_log.beginning)

    async def alarm_history_pages(self, start_s: float) -> AsyncIterator[list[Alarm]]:
        """Every change from `start_s` on, oldest first. A page is too small to delay a poll."""
        unwritten = dict.fromkeys(await self._write(self._writer.ledger.unwritten, Alarm))
        number = 0
        while True:
            changes, number = await self._read(
                partial(alarm_log.page, start_s=start_s, after=number)
            )
            if not changes:
                break
            for change in changes if unwritten else ():
                unwritten.pop(change, None)  # the disk has taken it meanwhile
            yield changes
        yield [change for change in unwritten if change.time.timestamp() >= start_s]

    async def service_records(
        self, gearbox: str | None = None, limit: int = 500
    ) -> list[ServiceRecord]:
        """Newest first."""
        return await self._records(ServiceRecord, "service", gearbox, (-math.inf, math.inf), limit)

    async def _records(
        self,
        kind: type[Record],
        table: str,
        gearbox: str | None,
        span: tuple[float, float],
        limit: int,
    ) -> list[Record]:
        unwritten = await self._write(self._writer.ledger.unwritten, kind)
        which = "? IS NULL" if gearbox is None else "gearbox = ?"
        source = f"{table} WHERE {which} AND time_s BETWEEN ? AND ? ORDER BY number DESC LIMIT ?"
        stored = await self._read(
            lambda db: ledger.read(db, kind, source, gearbox, *span, limit) if db else []
        )
        newer = [
            record
            for record in reversed(unwritten)
            if gearbox in (None, record.gearbox) and span[0] <= record.time.timestamp() <= span[1]
        ][:limit]
        # The disk may have taken them between the two looks.
        return [*(record for record in newer if record not in stored), *stored][:limit]

    def _note_time(self, time_s: float) -> None:
        self._first_s, self._last_s = min(self._first_s, time_s), max(self._last_s, time_s)

    def _take_recorded(self) -> list[States]:
        recorded, self._recorded = self._recorded, []
        return recorded

    def _committed(self, _: object) -> None:
        self._queued.popleft()
        self.batch_ready.set()

    async def _write(self, work: Callable[..., T], *arguments: object) -> T:
        return await asyncio.shield(asyncio.wrap_future(self._writing.submit(work, *arguments)))

    async def _read(self, query: Callable[[Connection | None], T]) -> T:
        def on_own_connection() -> T:
            if not self._writer.connected:
                return query(None)
            with closing(database.connect(self._folder.store)) as db:
                return query(db)

        try:
            return await asyncio.wrap_future(self._reading.submit(on_own_connection))
        except DISK_ERRORS as error:
            if is_damage(error):
                await self._write(self._writer.report_damage, error)
            raise OperationError(f"The store cannot be read ({cause(error)}).") from None


def _copy(snapshot: Snapshot | None) -> Snapshot | None:
    return snapshot and {name: np.array(array) for name, array in snapshot.items()}
