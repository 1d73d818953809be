"""[web]: the dashboard and the HTTP API."""

import ipaddress
import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from monitor.settings.base import Section, SitePath
from monitor.settings.secrets import secret_text

_HOST_NAME = re.compile(r"(?=.{1,253}$)(\w[\w-]{0,62}\.)*[a-z_][\w-]{0,62}", re.ASCII)


def ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    """None for a name."""
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    """Other names are not looked up: what they stand for can change.

    >>> [is_loopback(host) for host in ("127.0.0.1", "::1", "localhost", "0.0.0.0", "edge-1")]
    [True, True, True, False, False]
    """
    address = ip_address(host)
    return address.is_loopback if address else host == "localhost"


def _bare_host(text: str) -> str:
    host = text.strip().lower().removeprefix("[").removesuffix("]").removesuffix(".")
    if not (ip_address(host) or _HOST_NAME.fullmatch(host)):
        # Not quoted: a pasted URL may hold a password.
        raise ValueError(
            "this is no host name or IP address. Give it without http://, port or path, like "
            '"127.0.0.1" or "gearmon.example.com".'
        )
    return host


def host_of_url(url: str) -> str:
    """As a browser sends it. Raises ValueError.

    >>> host_of_url("https://Süd.example:8443/gearmon")
    'xn--sd-xka.example'
    """
    return _bare_host((urlsplit(url).hostname or "").encode("idna").decode())


def _page_url(text: str) -> str:
    """Without a slash at its end."""
    url = text.strip().rstrip("/")
    try:
        parts = urlsplit(url)
        is_web = parts.scheme in ("http", "https") and parts.port != 0 and host_of_url(url)
    except ValueError:
        is_web = False
    # Not quoted: a pasted URL may hold a password.
    if not is_web or not url.isprintable() or re.search(r'[ <>"\\]', url):
        raise ValueError(
            "this is no web address. Give the one at which people open the dashboard, like "
            '"https://gearmon.example.com" or "http://192.168.1.20:8080".'
        )
    if "@" in parts.netloc:
        raise ValueError("every message would show this login. Remove the part up to the @.")
    if "?" in url or "#" in url:
        raise ValueError("give the dashboard's first page. Remove the part from the ? or # on.")
    return url


Host = Annotated[str, AfterValidator(_bare_host)]
PageUrl = Annotated[str, AfterValidator(_page_url)]


class WebSettings(Section):
    enabled: bool = Field(
        True, description="Serve the dashboard and the API, which `status`, `ack` and the like use."
    )
    host: Host = Field(
        "127.0.0.1",
        description="The address to listen on. Any but loopback needs `password` or `token`.",
    )
    port: int = Field(8080, ge=0, le=65535, description="0 picks a free one.")
    password: SecretStr | None = Field(None, description="Asked of people, with any user name.")
    password_file: SitePath | None = Field(None, description="A file that holds the password.")
    token: SecretStr | None = Field(
        None, description="For programs, sent as `Authorization: Bearer`."
    )
    token_file: SitePath | None = Field(None, description="A file that holds the token.")
    allowed_hosts: tuple[Host, ...] = Field(
        (), description="Further names in the browser's address bar, such as a reverse proxy's."
    )
    public_url: PageUrl | None = Field(
        None, description="Where people open the dashboard, for the links in messages."
    )

    def secrets(self) -> list[str]:
        """Any of them logs in. Without one there is no login."""
        given = (
            secret_text(self.token, self.token_file),
            secret_text(self.password, self.password_file),
        )
        return [secret for secret in given if secret]

    @model_validator(mode="after")
    def _login_beyond_loopback(self) -> Self:
        secrets = self.secrets()
        for file in (self.password_file, self.token_file):
            if file and not secret_text(None, file):
                raise ValueError(f"{file} is empty. Write the secret into it.")
        if self.enabled and not secrets and not is_loopback(self.host):
            raise ValueError(
                f'host "{self.host}" lets other computers in, so it needs a login. Set password '
                '(or GEARMON_WEB__PASSWORD) or token, or use host = "127.0.0.1".'
            )
        return self
