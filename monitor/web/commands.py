"""The POST routes: a JSON object in, a Command to the monitor, its answer out."""

import asyncio
from functools import partial
from typing import Annotated, Any, TypeVar

import msgspec
from aiohttp import web

from monitor.control import Control
from monitor.errors import UserError
from monitor.records import Command, Severity
from monitor.web.access import credentials
from monitor.web.incidents import alarm_to_acknowledge
from monitor.web.paths import ACK_ALL_PATH, ACK_INCIDENT_PATH, COMMAND_PATHS
from monitor.web.replies import json_reply

MAX_NAME_LENGTH = 100
MAX_NOTE_LENGTH = 1000
DEFAULT_SHELVE_S = 3600.0
BODY_TIMEOUT_S = 10.0


class _Body(msgspec.Struct):
    by: Annotated[str, msgspec.Meta(max_length=MAX_NAME_LENGTH)] | None = None
    note: Annotated[str, msgspec.Meta(max_length=MAX_NOTE_LENGTH)] | None = None
    id: Annotated[str, msgspec.Meta(max_length=MAX_NAME_LENGTH)] | None = None
    duration_s: Annotated[float, msgspec.Meta(gt=0, le=1e9)] | None = None


class _IncidentBody(_Body):
    severity: Severity = "critical"  # the gravest that the sender has seen


Body = TypeVar("Body", bound=_Body)


def command_routes(control: Control) -> list[web.RouteDef]:
    paths = [*COMMAND_PATHS.items(), ("ack", ACK_ALL_PATH)]
    return [
        *(web.post(path, partial(_execute, control, action)) for action, path in paths),
        web.post(ACK_INCIDENT_PATH, partial(_acknowledge_incident, control)),
    ]


async def _execute(control: Control, action: Any, request: web.Request) -> web.Response:
    body, ignored = await _read_body(request, _Body)
    command = Command(
        action=action,
        gearbox=request.match_info["gearbox"],
        kind=request.match_info.get("kind"),
        duration_s=(body.duration_s or DEFAULT_SHELVE_S) if action == "shelve" else None,
        by=_sender(request, body),
        note=body.note or "",
        # One job number may serve for several gearboxes, or for a change and its undoing.
        id=body.id,
    )
    return _answer(await control.execute(command), ignored)


async def _acknowledge_incident(control: Control, request: web.Request) -> web.Response:
    body, ignored = await _read_body(request, _IncidentBody)
    incident = request.match_info["incident"]
    if not (alarm := alarm_to_acknowledge(control, incident, body.severity)):
        return _answer("Nothing was acknowledged, since the incident has become worse.", ignored)
    command = Command(
        action="ack",
        gearbox=alarm.gearbox,
        kind=alarm.kind,
        by=_sender(request, body),
        note=body.note or "",
        id=body.id and f"{incident} {body.id}",
    )
    return _answer(await control.execute(command), ignored)


def _sender(request: web.Request, body: _Body) -> str:
    login = credentials(request)
    user = login[0][:MAX_NAME_LENGTH] if login else ""
    return (body.by or "").strip() or user or f"web ({request.remote})"


def _answer(message: str, ignored: list[str]) -> web.Response:
    return json_reply({"message": message} | ({"ignored": ignored} if ignored else {}))


async def _read_body(request: web.Request, form: type[Body]) -> tuple[Body, list[str]]:
    """The body, whatever its Content-Type (curl calls it a form), and the keys it does not know."""
    try:
        async with asyncio.timeout(BODY_TIMEOUT_S):
            raw = await request.read()
    except (TimeoutError, ConnectionError, web.RequestPayloadError):
        raise UserError("The request's body did not arrive whole. Send it again.") from None
    try:
        given = msgspec.json.decode(raw.removeprefix(b"\xef\xbb\xbf").strip() or b"{}")
        body = msgspec.convert(given, form, strict=False)
    except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise UserError(
            f'The request\'s body: {error}. Send a JSON object in UTF-8, such as {{"by": "name"}}.'
        ) from None
    return body, sorted(given.keys() - form.__struct_fields__)
