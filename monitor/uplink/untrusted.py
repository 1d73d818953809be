"""Reads what any client of the broker may have sent."""

from typing import TypeVar

import msgspec

from monitor.uplink.topics import MAX_JSON_BYTES

T = TypeVar("T")


def decode_json(payload: bytes, shape: type[T]) -> T:
    """Raises ValueError with a cause that is fit for a log."""
    if len(payload) > MAX_JSON_BYTES:
        raise ValueError(f"it is larger than {MAX_JSON_BYTES >> 10} KiB")
    try:
        return msgspec.json.decode(payload, type=shape)
    except RecursionError:
        raise ValueError("it is nested too deeply") from None
    except (msgspec.DecodeError, UnicodeDecodeError) as error:
        raise ValueError(one_line(str(error))) from None


def one_line(text: str, limit: int = 400) -> str:
    r"""Foreign text, made unable to forge a line of the log.

    >>> one_line("full\n\x1bERROR")
    'full  ERROR'
    """
    return "".join(letter if letter.isprintable() else " " for letter in text[:limit]).strip()
