"""One [[bus]]: a socket or a serial line, and how gently to use it."""

from typing import Literal, NamedTuple
from urllib.parse import SplitResult, parse_qsl, unquote, urlsplit

from pydantic import Field, field_validator

from monitor.errors import suggest
from monitor.settings.base import Section

_URL_FORMS = "Write tcp://HOST:502, rtu+tcp://HOST:PORT or rtu:///dev/ttyUSB0?baud=9600&parity=E."
_PARITIES = {"N": "N", "E": "E", "O": "O", "NONE": "N", "EVEN": "E", "ODD": "O"}


class Endpoint(NamedTuple):
    scheme: Literal["tcp", "rtu+tcp", "rtu"]
    target: str  # a host, or a serial port's path
    port: int = 0
    baud: int = 9600
    parity: str = "N"
    stop_bits: int = 1

    def __str__(self) -> str:
        return self.target if self.scheme == "rtu" else f"{self.target}:{self.port}"


def parse_url(url: str) -> Endpoint:
    """Raises ValueError, as a validator does.

    >>> parse_url("tcp://PLC-1")[:3], parse_url("rtu:///dev/ttyS0?baud=19200&parity=even")[3:]
    (('tcp', 'plc-1', 502), (19200, 'E', 1))
    """
    try:
        parts = urlsplit(url.strip())
        port = parts.port
        (parts.hostname or "").encode("idna")
    except ValueError:
        raise ValueError(f"the host or port is not valid. {_URL_FORMS}") from None
    if parts.scheme == "rtu":
        return _serial_endpoint(parts)
    if parts.scheme not in ("tcp", "rtu+tcp") or not parts.hostname or port == 0:
        raise ValueError(f"this is no address of a bus. {_URL_FORMS}")
    if parts.path.strip("/") or parts.query or parts.fragment or "@" in parts.netloc:
        raise ValueError(f"a network bus takes a host and a port, and no more. {_URL_FORMS}")
    if not parts.hostname.isprintable() or " " in parts.hostname:
        raise ValueError(f"the host has a space or a hidden character in it. {_URL_FORMS}")
    return Endpoint("tcp" if parts.scheme == "tcp" else "rtu+tcp", parts.hostname, port or 502)


def _serial_endpoint(parts: SplitResult) -> Endpoint:
    path = unquote(parts.path)
    if parts.netloc or not path.startswith("/") or not path.isprintable():
        raise ValueError("a serial port needs three slashes and its path: rtu:///dev/ttyUSB0.")
    options = {"baud": "9600", "parity": "N", "stopbits": "1", "bytesize": "8"}
    for key, value in parse_qsl(parts.query, keep_blank_values=True):
        name = key.lower().replace("_", "").replace("baudrate", "baud")
        if name not in options:
            raise ValueError(f'a serial port has no option "{key}". {suggest(key, options)}')
        options[name] = value.upper()
    if not options["baud"].isdecimal() or not 50 <= int(options["baud"]) <= 4_000_000:
        raise ValueError("baud is no speed of a serial line. Write it like baud=9600.")
    if options["parity"] not in _PARITIES:
        raise ValueError("parity is N (none), E (even) or O (odd).")
    if options["stopbits"] not in ("1", "2") or options["bytesize"] != "8":
        raise ValueError("Modbus RTU has bytesize=8, and stopbits=1 or stopbits=2.")
    parity = _PARITIES[options["parity"]]
    return Endpoint("rtu", path, 0, int(options["baud"]), parity, int(options["stopbits"]))


class BusSettings(Section):
    name: str = Field(min_length=1, max_length=64, description="What gearboxes call it.")
    url: str = Field(
        description="`tcp://HOST:502`, `rtu+tcp://HOST:PORT` or "
        "`rtu:///dev/ttyUSB0?baud=9600&parity=N&stopbits=1`."
    )
    timeout_s: float = Field(1.0, ge=0.01, le=30, description="How long a reply may take.")
    pause_after_connect_s: float = Field(
        0.0, ge=0, le=30, description="For a device that ignores requests on a new connection."
    )
    pause_after_reply_s: float = Field(
        0.0, ge=0, le=30, description="For a device that needs a rest between requests."
    )
    close_after_poll: bool = Field(
        False, description="Leave a device's only connection to others between polls."
    )
    echo: bool | None = Field(
        None, description="The RS-485 adapter repeats each request. Unset, this is detected."
    )
    max_registers: int = Field(125, ge=1, le=125, description="The most to read in one request.")
    max_gap: int = Field(
        10, ge=0, le=123, description="A request may span this many unused registers in a row."
    )

    @field_validator("url")
    @classmethod
    def _usable(cls, url: str) -> str:
        parse_url(url)
        return url

    @property
    def endpoint(self) -> Endpoint:
        return parse_url(self.url)
