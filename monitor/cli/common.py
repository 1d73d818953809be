"""Flags and plumbing that several commands share."""

import argparse
import asyncio
import getpass
import math
import signal
import sys
from collections.abc import Awaitable, Callable
from pathlib import Path

import msgspec


def add_config(parser: argparse.ArgumentParser, *, required: bool = True) -> None:
    parser.add_argument(
        "-c", "--config", type=Path, required=required, metavar="FILE", help="the settings file"
    )


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def print_json(result: object) -> None:
    """NaN becomes null."""
    sys.stdout.buffer.write(msgspec.json.format(msgspec.json.encode(result)) + b"\n")
    sys.stdout.flush()


def number(text: str) -> float:
    """An argparse type: a finite number, with a decimal point or comma."""
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number. Write it like 12.5.")
    return value


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "command line"


def serve(service: Callable[[asyncio.Event], Awaitable[None]]) -> None:
    """Runs `service` to its end. Its event is set on SIGTERM or Ctrl-C."""

    async def until_signal() -> None:
        stop = asyncio.Event()
        loop = asyncio.get_running_loop()
        for stop_signal in (signal.SIGTERM, signal.SIGINT):
            loop.add_signal_handler(stop_signal, stop.set)
        await service(stop)

    import uvloop

    uvloop.run(until_signal())
