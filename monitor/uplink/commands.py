"""Commands that arrive over MQTT."""

import asyncio
import logging
from typing import get_args

import msgspec

from monitor.control import Control
from monitor.errors import OperationError, UserError, suggest
from monitor.records import Command
from monitor.store import BackupRecord, Commit, Store
from monitor.uplink.connection import Connection, Message
from monitor.uplink.topics import Reply, Topics
from monitor.uplink.untrusted import decode_json, one_line

log = logging.getLogger(__name__)

MAX_WAITING = 1000
MAX_ID_LENGTH = 100
_GEARBOX_ACTIONS = get_args(Command.__annotations__["action"])
_NODE_ACTIONS = ("status", "backup")


class _Envelope(msgspec.Struct):
    """Read first, so that the reply to a faulty command still names it."""

    id: str | None = None


class _Action(msgspec.Struct):
    action: str


class _NodeCommand(_Action, forbid_unknown_fields=True):
    """One that is for the monitor as a whole."""

    id: str | None = None
    by: str = "unknown"


class CommandHandler:
    def __init__(self, topics: Topics, control: Control, store: Store) -> None:
        self._topics = topics
        self._control = control
        self._store = store
        self._waiting: asyncio.Queue[Message] = asyncio.Queue(MAX_WAITING)
        self._backing_up = asyncio.Lock()

    def received(self, message: Message) -> None:
        # An empty message only removes a retained one.
        if message.payload and not self._waiting.full():
            self._waiting.put_nowait(message)

    async def run(self, connection: Connection) -> None:
        connection.subscribe(self._topics.of("command"), as_published=True)
        while True:
            # A lost connection must not stop a command halfway.
            reply = await asyncio.shield(self._obey(await self._waiting.get()))
            await connection.publish(self._topics.of("reply"), msgspec.json.encode(reply))

    async def _obey(self, message: Message) -> Reply:
        command_id = None
        try:
            command_id = decode_json(message.payload, _Envelope).id
            command = _decode(message.payload)
        except ValueError as error:
            return Reply(id=command_id, ok=False, message=f"This is no command: {error}")
        if message.retained:
            refusal = "A retained command is never obeyed. Send it without the retain flag."
        elif not command_id or len(command_id) > MAX_ID_LENGTH:
            refusal = f'Add an "id" of up to {MAX_ID_LENGTH} characters, new for each command.'
        else:
            try:
                return await self._carry_out(command_id, command)
            except (UserError, OperationError) as error:
                refusal = str(error)
        return Reply(id=command_id, ok=False, message=refusal)

    async def _carry_out(self, command_id: str, command: Command | _NodeCommand) -> Reply:
        control = self._control
        if isinstance(command, Command):
            return Reply(id=command_id, ok=True, message=await control.execute(command))
        if command.action == "backup":
            return Reply(id=command_id, ok=True, message=await self._back_up(command_id, command))
        status = {
            "health": control.health(),
            "gearboxes": control.states(),
            "alarms": control.alarms(),
        }
        return Reply(id=command_id, ok=True, message="This is the present status.", status=status)

    async def _back_up(self, command_id: str, command: _NodeCommand) -> str:
        async with self._backing_up:
            if answer := await self._store.answer(command_id):
                return answer
            now = self._control.health().time
            record = BackupRecord(action="backup", time=now, by=command.by, node=self._topics.node)
            path = await self._store.back_up(record)
            answer = f"The backup is {path.absolute()}; copy it off the device."
            log.info("%s By %r.", answer, command.by)
            done_s = self._control.health().time.timestamp()
            await self._store.commit(Commit(done_s, answer=(command_id, answer)))
        return answer


def _decode(payload: bytes) -> Command | _NodeCommand:
    action = decode_json(payload, _Action).action
    if action in _NODE_ACTIONS:
        return decode_json(payload, _NodeCommand)
    if action in _GEARBOX_ACTIONS:
        return decode_json(payload, Command)
    action = one_line(action, 40)
    remedy = suggest(action, _GEARBOX_ACTIONS + _NODE_ACTIONS)
    raise ValueError(f'there is no action "{action}". {remedy}')
