"""How `gearmon status`, `ack` and the like reach the running monitor."""

import base64
import http.client
from contextlib import closing
from typing import Any
from urllib.parse import quote

import msgspec

from monitor.errors import OperationError, UserError
from monitor.records import Command
from monitor.settings.web import WebSettings
from monitor.web.paths import ACK_ALL_PATH, COMMAND_PATHS, base_url

TIMEOUT_S = 30.0


class Client:
    """Raises UserError for what the monitor refuses, OperationError if it cannot be asked."""

    def __init__(self, settings: WebSettings) -> None:
        if not settings.enabled or settings.port == 0:
            raise UserError(
                "[web]: this command reaches the monitor through its web server. Set "
                "enabled = true and a port other than 0, and restart the monitor."
            )
        self.url = base_url(settings.host, settings.port)
        self._headers = {"Content-Type": "application/json"}
        if secrets := settings.secrets():
            # Basic carries any character, which a Bearer header does not.
            login = base64.b64encode(f":{secrets[0]}".encode()).decode()
            self._headers["Authorization"] = f"Basic {login}"

    def get(self, path: str) -> Any:
        return self._request("GET", path)

    def execute(self, command: Command) -> str:
        """The monitor's account of what it did."""
        if not command.gearbox:
            raise UserError("The gearbox's id is empty. `gearmon status` lists them.")
        path = COMMAND_PATHS[command.action]
        if "{kind}" in path and not command.kind:
            if command.action != "ack":
                raise UserError(f"Name the alarm to {command.action}. `gearmon status` lists them.")
            path = ACK_ALL_PATH
        path = path.format(gearbox=_segment(command.gearbox), kind=_segment(command.kind or ""))
        body = {name: getattr(command, name) for name in ("by", "note", "id", "duration_s")}
        return str(self._request("POST", path, msgspec.json.encode(body))["message"])

    def _request(self, method: str, path: str, body: bytes | None = None) -> Any:
        # Not urllib, which would hand the secret to a proxy named in the environment.
        connection = http.client.HTTPConnection(self.url.removeprefix("http://"), timeout=TIMEOUT_S)
        try:
            with closing(connection):
                connection.request(method, path, body, self._headers)
                response = connection.getresponse()
                answer = msgspec.json.decode(response.read())
        except OSError as error:
            raise OperationError(
                f"No monitor answers at {self.url} ({error.strerror or error}). Is `gearmon run` "
                "running with these settings?"
            ) from None
        except (http.client.HTTPException, msgspec.DecodeError):
            raise OperationError(
                f"What answers at {self.url} is not a monitor. Check the port in [web]."
            ) from None
        if isinstance(answer, dict) and "error" in answer:
            wrong_input = response.status in (400, 404, 413)
            raise (UserError if wrong_input else OperationError)(answer["error"])
        return answer


def _segment(text: str) -> str:
    return quote(text, safe="", errors="replace")
