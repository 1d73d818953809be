"""Commands that arrive over MQTT."""

import asyncio

import msgspec

from monitor.control import Control
from monitor.errors import OperationError, UserError
from monitor.records import Command
from monitor.uplink.connection import Connection, Message
from monitor.uplink.topics import Reply, Topics
from monitor.uplink.untrusted import decode_json

MAX_WAITING = 1000
MAX_ID_LENGTH = 100


class _Envelope(msgspec.Struct):
    """Read first, so that the reply to a faulty command still names it."""

    id: str | None = None


class CommandDesk:
    def __init__(self, topics: Topics, control: Control) -> None:
        self._topics = topics
        self._control = control
        self._waiting: asyncio.Queue[Message] = asyncio.Queue(MAX_WAITING)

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
            command = decode_json(message.payload, Command)
        except ValueError as error:
            return Reply(id=command_id, ok=False, message=f"This is no command: {error}.")
        if message.retained:
            refusal = "A retained command is never obeyed. Send it without the retain flag."
        elif not command_id or len(command_id) > MAX_ID_LENGTH:
            refusal = f'Add an "id" of up to {MAX_ID_LENGTH} characters, new for each command.'
        else:
            try:
                return Reply(id=command_id, ok=True, message=await self._control.execute(command))
            except (UserError, OperationError) as error:
                refusal = str(error)
        return Reply(id=command_id, ok=False, message=refusal)
