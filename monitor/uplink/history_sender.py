"""Sends the store's batches until a bridge confirms that InfluxDB has them.

The broker's acknowledgement counts for nothing: it drops what no subscriber takes.
"""

import asyncio
import contextlib
import math
import time

from monitor import history
from monitor.store import Store
from monitor.uplink.connection import Connection
from monitor.uplink.problem import LastingProblem
from monitor.uplink.topics import Confirmation, Topics
from monitor.uplink.untrusted import decode_json, one_line

WINDOW = 3  # batches of samples on their way; as many again of alarms may pass them
RESEND_S = 5.0
# Long enough for two resends, so that a dead bridge's turn at a shared subscription passes.
BRIDGE_GONE_S = 12.0
PROBE_EVERY_S = 3.0
COMPLAIN_AFTER_S = 30.0
# While no bridge answers, this empty batch goes out in place of the backlog.
PROBE = history.encode("probe", history.Batch())


class HistorySender:
    def __init__(self, topics: Topics, store: Store) -> None:
        self.problem = LastingProblem("History reaches InfluxDB again.")
        self._topic = topics.of("history")
        self._store = store
        self._resend_at_s: dict[str, float] = {}
        self._confirmed_s = -math.inf
        self._answered_s = -math.inf
        self._all_sent = asyncio.Event()

    @property
    def _bridge_is_there(self) -> bool:
        return time.monotonic() - self._confirmed_s < BRIDGE_GONE_S

    def answered(self, payload: bytes) -> None:
        try:
            answer = decode_json(payload, Confirmation)
        except ValueError:
            return
        self._answered_s = time.monotonic()
        if answer.stored and answer.batch:
            self._confirmed_s = self._answered_s
            self._store.confirm(answer.batch)
            self._resend_at_s.pop(answer.batch, None)
            self._store.batch_ready.set()
            self.problem.clear()
        elif not self._bridge_is_there:
            cause = one_line(answer.error or "no reason.")
            self.problem.report(f"History is kept here for now. The bridge says: {cause}")

    async def run(self, connection: Connection) -> None:
        self._resend_at_s.clear()
        self._answered_s = time.monotonic()
        probe_at_s = 0.0
        while True:
            self._store.batch_ready.clear()
            now_s = time.monotonic()
            self._resend_at_s = {id_: at for id_, at in self._resend_at_s.items() if at > now_s}
            if self._bridge_is_there:
                if await self._send_next(connection):
                    continue
                wake_s = min(self._resend_at_s.values(), default=now_s + RESEND_S)
            else:
                if now_s >= probe_at_s:
                    probe_at_s = now_s + PROBE_EVERY_S
                    await connection.publish(self._topic, PROBE)
                    self._complain_of_silence()
                wake_s = probe_at_s
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(wake_s - time.monotonic()):
                    await self._store.batch_ready.wait()

    async def finish(self) -> None:
        """Returns once all is confirmed, or at once if no bridge is there to ask."""
        if self._bridge_is_there:
            self._all_sent.clear()
            self._store.batch_ready.set()
            await self._all_sent.wait()

    async def _send_next(self, connection: Connection) -> bool:
        in_flight = list(self._resend_at_s)
        if len(in_flight) >= 2 * WINDOW:
            return False
        outgoing = await self._store.next_batch(in_flight, alarms_only=len(in_flight) >= WINDOW)
        if outgoing is None:
            if not in_flight and not self._store.batch_ready.is_set():
                self._all_sent.set()
            return False
        # One at a time, so that a live alarm never queues behind more. Its clock starts once the
        # broker has it, which on a slow line takes a while.
        self._resend_at_s[outgoing.id] = math.inf
        await connection.publish(self._topic, outgoing.payload)
        if outgoing.id in self._resend_at_s:
            self._resend_at_s[outgoing.id] = time.monotonic() + RESEND_S
        return True

    def _complain_of_silence(self) -> None:
        if time.monotonic() - self._answered_s > COMPLAIN_AFTER_S:
            self.problem.report(
                "No bridge answers, so history is kept here for now. Start `gearmon bridge` and "
                "check the broker's access list, or set history = false in [mqtt]."
            )
