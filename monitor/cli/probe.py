"""`gearmon probe`: read a range once, and show all that it could mean."""

import argparse
import asyncio
import itertools
import struct
from dataclasses import dataclass, field
from typing import Any, get_args

from monitor.cli.common import add_json, number, print_json
from monitor.errors import OperationError, UserError
from monitor.fieldbus.modbus.errors import LinkDownError, NoAnswerError, RefusedError
from monitor.fieldbus.modbus.guess import Decoding, Match, decodings, matches
from monitor.fieldbus.modbus.link import Link
from monitor.fieldbus.modbus.point import place_name
from monitor.fieldbus.modbus.request import Request
from monitor.fieldbus.quantities import UNITS
from monitor.settings.bus import BusSettings
from monitor.settings.load import validate
from monitor.settings.signal import BIT_TABLES, Table, locate_register, register_number

MAX_COUNT = 125
SHOWN_MATCHES = 5
ECHO_NOTE = "The adapter echoes every request. Set echo = true for this bus."


@dataclass
class Found:
    words: dict[int, int] = field(default_factory=dict)  # by address
    refused: dict[int, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "url", help="tcp://HOST:502, rtu+tcp://HOST:PORT or 'rtu:///dev/ttyUSB0?baud=9600&parity=E'"
    )
    add("--unit", type=int, default=1, help="the device's Modbus address (1)")
    start = parser.add_mutually_exclusive_group()
    start.add_argument("--address", type=_address, default=0, help="first wire address (0)")
    start.add_argument("--register", type=int, help="or the manual's number, such as 40001")
    add("--table", choices=get_args(Table), help="(holding)")
    add("--count", type=int, default=10, help=f"registers to read, up to {MAX_COUNT} (10)")
    add(
        "--expect", type=number, metavar="VALUE", help="on the gauge; prints the line that gives it"
    )
    add(
        "--signal",
        choices=UNITS,
        default="oil_temp_c",
        metavar="NAME",
        help="what the gauge shows, in this signal's unit (oil_temp_c)",
    )
    add("--timeout", type=number, default=1.0, metavar="S", help="how long a reply may take (1)")
    add(
        "--pause-after-connect",
        type=number,
        default=0.0,
        metavar="S",
        help="before the first request (0)",
    )
    add("--pause-after-reply", type=number, default=0.0, metavar="S", help="between requests (0)")
    add("--echo", action=argparse.BooleanOptionalAction, help="the adapter echoes (detected)")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    settings = {
        "name": "probe",
        "url": args.url if "://" in args.url else f"tcp://{args.url}",
        "timeout_s": args.timeout,
        "pause_after_connect_s": args.pause_after_connect,
        "pause_after_reply_s": args.pause_after_reply,
        "echo": args.echo,
    }
    bus = validate(BusSettings, settings, "probe")
    request = _request(args, bus)
    found = asyncio.run(_read(bus, request))
    table = request.table
    decoded = [] if table in BIT_TABLES else list(decodings(found.words))
    lines = [] if args.expect is None else matches(found.words, table, args.signal, args.expect)
    if args.json:
        print_json(_as_json(request, found, decoded, lines))
    else:
        _print_words(table, found)
        _print_decodings(decoded)
        _print_matches(lines)
        for note in found.notes:
            print(f"\n{note}")
    if args.expect is not None and not lines:
        raise OperationError(
            f"No decoding gives {args.expect:g}. Try a larger --count, the other --table, or the "
            "right --signal. A 4–20 mA input needs counts_4_20ma and range from its manual."
        )
    return 0


def _address(text: str) -> int:
    try:
        return int(text, 16 if text.lower().startswith("0x") else 10)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is no address. Write 10 or 0x0A.") from None


def _request(args: argparse.Namespace, bus: BusSettings) -> Request:
    table: Table = args.table or "holding"
    address = args.address
    if args.register is not None:
        try:
            table, address = locate_register(args.register, args.table)
        except ValueError as error:
            raise UserError(f"--register: {error}") from None
    lowest_unit = 0 if bus.endpoint.scheme == "tcp" else 1
    for flag, value, lowest, highest in (
        ("--unit", args.unit, lowest_unit, 255),
        ("--address", address, 0, 65535),
        ("--count", args.count, 1, MAX_COUNT),
    ):
        if not lowest <= value <= highest:
            raise UserError(f"{flag} {value} is out of range. Give {lowest} to {highest}.")
    if args.expect == 0:
        raise UserError("--expect 0 fits every empty register. Probe while the gauge shows more.")
    if args.expect is not None and table in BIT_TABLES:
        raise UserError(f"--expect needs registers, and the {table} table holds bits. Remove it.")
    return Request(args.unit, table, address, min(args.count, 65536 - address))


async def _read(bus: BusSettings, request: Request) -> Found:
    link, found = Link(bus), Found()
    place = f"{bus.endpoint}, unit {request.unit}"
    try:
        await _read_what_exists(link, request, found)
    except LinkDownError as error:
        raise OperationError(f"{error}. Check the URL, the cable and the device.") from None
    except NoAnswerError as error:
        raise OperationError(
            f"{place}: {error}. Check --unit and the wiring, or try --count 1, a longer --timeout "
            f"or --pause-after-connect 1. {ECHO_NOTE if link.echo_seen else ''}".rstrip()
        ) from None
    finally:
        link.close()
    if link.echo_seen:
        found.notes.append(ECHO_NOTE)
    if not found.words:
        raise OperationError(
            f"{place}, {place_name(request.table, request.address)}: "
            f"{found.refused[request.address]}. Try another --table; a manual's 40011 is "
            "--register 40011, or --address 10."
        )
    return found


async def _read_what_exists(link: Link, request: Request, found: Found) -> None:
    """A device refuses a whole range for one missing address, so a refused range is halved."""
    addresses = range(request.address, request.address + request.length)
    try:
        data = await link.read(request)
    except RefusedError as error:
        if request.length == 1 or not error.smaller_may_work:
            found.refused |= dict.fromkeys(addresses, str(error))
            return
        # Many meters give a float only whole, so pairs stay together for as long as they can.
        cut = (request.length + 1) // 4 * 2 or 1
        for part in (addresses[:cut], addresses[cut:]):
            smaller = request._replace(address=part.start, length=len(part))
            await _read_what_exists(link, smaller, found)
    else:
        found.words.update(zip(addresses, struct.unpack(f">{request.length}H", data), strict=True))


def _as_json(
    request: Request, found: Found, decoded: list[Decoding], lines: list[Match]
) -> dict[str, Any]:
    return {
        "unit": request.unit,
        "table": request.table,
        "words": [
            {"address": at, "register": register_number(request.table, at), "raw": word}
            for at, word in found.words.items()
        ],
        "refused": [{"address": at, "reason": why} for at, why in found.refused.items()],
        "decodings": [decoding._asdict() for decoding in decoded],
        "matches": [match._asdict() for match in lines],
        "notes": found.notes,
    }


def _print_words(table: Table, found: Found) -> None:
    bits = table in BIT_TABLES
    print(f"address  register  {'bit' if bits else ' hex  bits 15 to 0'}")
    for at in sorted(found.words | found.refused):
        if (word := found.words.get(at)) is None:
            shown = found.refused[at]
        else:
            shown = f"{word:3}" if bits else f"{word:04X}  {word:019_b}".replace("_", " ")
        print(f"{at:7}  {f'{register_number(table, at):05}':>8}  {shown}")


def _print_decodings(decoded: list[Decoding]) -> None:
    for value_type, of_type in itertools.groupby(decoded, lambda decoding: decoding.type):
        rows = [list(row) for _, row in itertools.groupby(of_type, lambda d: d.address)]
        print(f"\n{value_type:7}" + "".join(f"{decoding.order:>14}" for decoding in rows[0]))
        for row in rows:
            digits = 6 if "float" in value_type or "64" in value_type else 10
            print(f"{row[0].address:7}" + "".join(f"{d.raw:14.{digits}g}" for d in row))


def _print_matches(lines: list[Match]) -> None:
    if lines:
        print(f"\nUnder [gearbox.signals], this gives {lines[0].value:g}:\n{lines[0].line}")
    if len(lines) > 1:
        print("\nLess likely; to be sure, probe again when the gauge shows another value:")
        for match in lines[1:SHOWN_MATCHES]:
            print(f"# {match.line}  gives {match.value:g}")
