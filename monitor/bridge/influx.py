"""Writes to InfluxDB 1, 2 and 3, and tells a bad point from a server that cannot take any."""

import base64
import contextlib
import logging
import re
import socket
import ssl
import time
from collections.abc import Iterable, Iterator
from http import HTTPStatus
from typing import Any, NamedTuple

import aiohttp
import msgspec
from influxdb_client.client.influxdb_client_async import InfluxDBClientAsync

from monitor.bridge.lines import line, without_field
from monitor.bridge.tally import Tally
from monitor.settings.influxdb import InfluxSettings
from monitor.uplink.problem import LastingProblem
from monitor.uplink.untrusted import one_line

log = logging.getLogger(__name__)

REQUEST_BYTES = 2**20
MAX_ANSWER_BYTES = 2**16
MAX_RETRY_AFTER_S = 300
_BAD_POINTS = (HTTPStatus.BAD_REQUEST, HTTPStatus.UNPROCESSABLE_ENTITY)
_CONFLICT = re.compile(
    r"(?:field type conflict: input field|invalid column type for column) \W+(\w+)"
)
_DROPPED = re.compile(r"partial write.*dropped=(\d{1,9})", re.DOTALL)


class UnavailableError(Exception):
    """InfluxDB takes nothing at present, so the data must be kept. The text is for the user."""


class Answer(NamedTuple):
    status: int
    text: str


class Influx:
    """Create it on the event loop."""

    def __init__(self, settings: InfluxSettings) -> None:
        self.points_total = 0
        self.refused_points = Tally("Points that InfluxDB refused, whole or in part")
        self.refused_messages = Tally("Messages that the bridge refused")
        self._settings = settings
        self._name = f"InfluxDB at {settings.url}"
        self._problem = LastingProblem(f"{self._name} takes data again.")
        self._busy_until_s = 0.0
        self._series = "bridge,bridge=" + (re.sub(r"[^\w.-]", "_", socket.gethostname()) or "_")
        # After a cut network, each connection that was kept open would cost a whole timeout.
        self._headers = {"Content-Type": "text/plain; charset=utf-8", "Connection": "close"}
        self._secrets = [s for s in (settings.token_text(), settings.password_text()) if s]
        if settings.username:
            login = f"{settings.username}:{settings.password_text() or ''}"
            self._secrets.append(base64.b64encode(login.encode()).decode())
            self._headers["Authorization"] = f"Basic {self._secrets[-1]}"
        self._client = InfluxDBClientAsync(
            settings.url,
            token=settings.token_text() or "",
            timeout=settings.timeout_s * 1000,
            ssl_context=settings.tls_context() if settings.encrypted else None,
            # A proxy's login page would answer 200, and a redirect would carry the token away.
            allow_redirects=False,
        )

    async def close(self) -> None:
        await self._client.close()  # type: ignore[no-untyped-call]

    async def write(self, points: Iterable[str]) -> None:
        """Returns once InfluxDB has every point that it will ever take."""
        with self._reporting():
            for request in _requests(points):
                await self._write(request)
                self.points_total += len(request)

    async def check(self) -> None:
        """Writes the bridge's own counters: a point that no working server refuses."""
        with self._reporting():
            await self._write_own_point()

    @contextlib.contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except UnavailableError as error:
            self._problem.report(f"{error} The monitors keep their data meanwhile.")
            raise
        self._problem.clear()

    async def _write(self, points: list[str]) -> None:
        answer = await self._post_points(points)
        if answer.status == HTTPStatus.NO_CONTENT:
            return
        too_large = answer.status == HTTPStatus.REQUEST_ENTITY_TOO_LARGE
        if not too_large and answer.status not in _BAD_POINTS:
            raise self._unavailable(answer)
        if (trimmed := _without_conflict(points, answer)) != points:
            self.refused_points.add(len(set(points) - set(trimmed)), answer.text)
            if trimmed:
                await self._write(trimmed)
        elif dropped := _DROPPED.search(answer.text):
            self.refused_points.add(max(int(dropped[1]), 1), answer.text)  # the rest is written
        elif len(points) > 1:
            await self._write(points[: len(points) // 2])
            await self._write(points[len(points) // 2 :])
        else:
            # A wrong setting or a proxy also gets a 400. Then it is not this point's fault.
            await self._write_own_point()
            self.refused_points.add(1, answer.text)

    async def _write_own_point(self) -> None:
        fields = {
            "points_total": self.points_total,
            "refused_points_total": self.refused_points.total,
            "refused_messages_total": self.refused_messages.total,
        }
        answer = await self._post_points([line(self._series, fields, int(time.time()) * 1000)])
        understood = _DROPPED.search(answer.text) or _CONFLICT.search(answer.text)
        if answer.status != HTTPStatus.NO_CONTENT and not understood:
            raise self._unavailable(answer)

    async def _post_points(self, points: list[str]) -> Answer:
        settings = self._settings
        body = "\n".join(points).encode()
        if settings.bucket:
            target = {"org": settings.org, "bucket": settings.bucket, "precision": "ms"}
            return await self._post("/api/v2/write", target, body)
        target = {"db": settings.database, "rp": settings.retention_policy, "precision": "ms"}
        answer = await self._post("/write", target, body)
        missing = answer.status == HTTPStatus.NOT_FOUND and "database not found" in answer.text
        if not (missing and settings.create_database):
            return answer
        name = settings.database.replace("\\", "\\\\").replace('"', '\\"')
        await self._post("/query", {"q": f'CREATE DATABASE "{name}"'}, b"")
        answer = await self._post("/write", target, body)
        if answer.status == HTTPStatus.NO_CONTENT:
            log.warning(
                'The database "%s" was not found in %s, so it has been created. '
                "If another was meant, correct database in [influxdb].",
                *(settings.database, self._name),
            )
        return answer

    async def _post(self, path: str, query: dict[str, Any], body: bytes) -> Answer:
        if time.monotonic() < self._busy_until_s:
            raise UnavailableError(f"{self._name} is busy, and has asked for a pause.")
        try:
            # Not the client's own writers: they lack 1.x's /write, and may hide an error.
            response = await self._client.api_client.call_api(  # type: ignore[no-untyped-call]
                path,
                "POST",
                query_params=[(name, value) for name, value in query.items() if value],
                header_params=dict(self._headers),
                body=body,
                _preload_content=False,
            )
            async with response:
                raw = b""
                while part := await response.content.read(MAX_ANSWER_BYTES - len(raw)):
                    raw += part
        except (aiohttp.ClientError, OSError) as error:
            raise UnavailableError(f"{self._name} {_explain(error)}") from None
        pause = response.headers.get("Retry-After", "")
        if response.status >= HTTPStatus.TOO_MANY_REQUESTS and re.fullmatch(r"[0-9]{1,9}", pause):
            self._busy_until_s = time.monotonic() + min(int(pause), MAX_RETRY_AFTER_S)
        text = _error_text(raw)
        for secret in self._secrets:
            text = text.replace(secret, "***")
        return Answer(response.status, text)

    def _unavailable(self, answer: Answer) -> UnavailableError:
        settings = self._settings
        if answer.status in (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN):
            cause = "refuses the login"
            remedy = "Check the token, or username and password, and that they may write there."
        elif answer.status == HTTPStatus.NOT_FOUND and settings.bucket:
            cause = f'has no bucket "{settings.bucket}"'
            remedy = "Create it, or correct org and bucket. InfluxDB 1 takes database instead."
        elif answer.status == HTTPStatus.NOT_FOUND:
            cause = f'has no database "{settings.database}"'
            remedy = "Create it, or correct url and database. InfluxDB 2 takes org and bucket."
        else:
            cause = "does not take the data"
            remedy = "Check its log, and url in [influxdb]."
        said = f"HTTP {answer.status} {one_line(answer.text, 150)}".strip()
        return UnavailableError(f"{self._name} {cause} ({said}). {remedy}")


def _requests(points: Iterable[str]) -> Iterator[list[str]]:
    request: list[str] = []
    size = 0
    for point in points:
        request.append(point)
        size += len(point)
        if size >= REQUEST_BYTES:
            yield request
            request, size = [], 0
    if request:
        yield request


def _without_conflict(points: list[str], answer: Answer) -> list[str]:
    """If another program has given a field another type, that costs the field and no more."""
    if not (conflict := _CONFLICT.search(answer.text)):
        return points
    return [kept for point in points if (kept := without_field(point, conflict[1]))]


def _error_text(raw: bytes) -> str:
    """InfluxDB 1 says it in `error`, 2 in `message`, and 3 in `error` and `data`."""
    with contextlib.suppress(ValueError, RecursionError):
        fields = msgspec.json.decode(raw, type=dict[str, Any])
        return " ".join(str(fields[key]) for key in ("error", "message", "data") if key in fields)
    return raw.decode(errors="replace")


def _explain(error: Exception) -> str:
    if isinstance(error, aiohttp.ClientConnectorCertificateError):
        cause = getattr(error.certificate_error, "verify_message", "invalid")
        return f"has a TLS certificate that is not trusted ({cause}). Check ca_file and url."
    if isinstance(error, ssl.SSLError):
        return "fails to set up TLS. Check that it has https, and cert_file."
    if isinstance(error, TimeoutError):
        return "does not answer in time. Check it and the network, or raise timeout_s."
    return "cannot be reached. Check that it runs, and url in [influxdb]."
