"""Who may ask: the checks of Host and Origin, and the login."""

import base64
import hmac
import socket
from urllib.parse import urlsplit

from aiohttp import web
from aiohttp.typedefs import Handler

from monitor.settings.web import WebSettings, host_of_url, ip_address, is_loopback
from monitor.web.guesses import WRONG_LOGIN_WINDOW_S, Guesses
from monitor.web.replies import error_reply, json_reply


def _split_url(url: str) -> tuple[str, str]:
    """The host name, and the name with its port. Both empty if it is no URL.

    >>> _split_url("http://Edge-1.:8080/page"), _split_url("null")
    (('edge-1', 'edge-1.:8080'), ('', ''))
    """
    try:
        parts = urlsplit(url)
    except ValueError:
        return "", ""
    return (parts.hostname or "").removesuffix("."), parts.netloc.lower()


def credentials(request: web.Request) -> tuple[str, bytes] | None:
    """The user name, which may be empty, and the secret."""
    scheme, _, text = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return "", text.strip().encode(errors="surrogateescape")
    if scheme.lower() != "basic":
        return None
    try:
        user, _, secret = base64.b64decode(text).partition(b":")
    except ValueError:
        return None
    return user.decode(errors="replace"), secret


class Access:
    def __init__(self, settings: WebSettings) -> None:
        self._secrets = [secret.encode() for secret in settings.secrets()]
        self._allowed_hosts = set(settings.allowed_hosts)
        if settings.public_url:
            self._allowed_hosts.add(host_of_url(settings.public_url))
        machine = socket.gethostname().lower()
        self._own_names = {settings.host, machine, f"{machine}.local"}
        self._guesses = Guesses()

    @web.middleware
    async def check(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        host, _ = _split_url(f"//{request.host}")
        if not self._is_our_name(host):
            return error_reply(
                403, f"The monitor does not answer to {host!r}. Add it to allowed_hosts in [web]."
            )
        if request.method not in ("GET", "HEAD") and not self._from_our_page(request):
            return error_reply(
                403,
                "Another website may not make changes. If this is the monitor's own page behind a "
                "proxy, add the name in the address bar to allowed_hosts in [web].",
            )
        if not self._secrets:
            return await handler(request)
        given = credentials(request)
        if given is None and request.path == "/healthz":
            # A container's health check has no secret, and learns no more than this.
            status = (await handler(request)).status
            return json_reply({"polling": status == 200}, status)
        refusal = self._login_refusal(request.remote, given[1] if given else None)
        return await handler(request) if refusal is None else refusal

    def _is_our_name(self, host: str) -> bool:
        """A website can point a name of its own at this machine, and so become our origin."""
        if is_loopback(host) or host in self._allowed_hosts:
            return True
        return bool(self._secrets) and (host in self._own_names or ip_address(host) is not None)

    def _from_our_page(self, request: web.Request) -> bool:
        """Browsers say where a request comes from. Other programs do not, and need not."""
        if request.headers.get("Sec-Fetch-Site", "none") not in ("same-origin", "none"):
            return False
        source = request.headers.get("Origin", request.headers.get("Referer"))
        if source is None:
            return True
        name, name_and_port = _split_url(source)
        own_name, own_name_and_port = _split_url(f"//{request.host}")
        # A proxy either puts its own target into Host, or drops the port from it.
        proxied = name != own_name or own_name == own_name_and_port
        return name_and_port == own_name_and_port or (proxied and name in self._allowed_hosts)

    def _login_refusal(self, address: str | None, given: bytes | None) -> web.Response | None:
        if self._guesses.is_locked_out(address):
            retry = {"Retry-After": str(WRONG_LOGIN_WINDOW_S)}
            return error_reply(429, "Too many wrong passwords. Try again in a minute.", retry)
        if given is not None:
            if any(hmac.compare_digest(given, secret) for secret in self._secrets):
                return None
            self._guesses.add_wrong(address, given)
        return error_reply(
            401,
            "The login is missing or wrong. Give the password or token of [web].",
            {"WWW-Authenticate": 'Basic realm="gearmon", charset="UTF-8"'},
        )
