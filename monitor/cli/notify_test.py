"""gearmon notify-test"""

import argparse
import asyncio
from collections.abc import Mapping, Sequence

from monitor.cli.common import add_config, add_json, print_json
from monitor.errors import UserError, suggest
from monitor.notify.channel import Channel, open_channels
from monitor.notify.failure import Failure
from monitor.notify.message import Message
from monitor.settings.load import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="one recipient (default: all)")
    add_config(parser)
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    site = load_settings(args.config, unused=("mqtt", "influxdb", "web"))
    if not site.notify.to:
        raise UserError(f"{args.config}: there is nobody to notify. Add [notify.to.NAME] with url.")
    if args.name and args.name not in site.notify.to:
        remedy = suggest(args.name, site.notify.to)
        raise UserError(f"{args.config}: there is no [notify.to.{args.name}]. {remedy}")
    channels = [c for c in open_channels(site.notify) if args.name in (None, c.name)]
    errors = dict(zip(channels, asyncio.run(_try_all(site.node.name, channels)), strict=True))
    if args.json:
        names = dict.fromkeys(channel.name for channel in channels)
        print_json({"recipients": [_result(name, errors) for name in names]})
    else:
        for channel, error in errors.items():
            outcome = f"failed ({error.reason}). {error.remedy}" if error else "sent."
            print(f"{channel}: {outcome}")
    return int(any(errors.values()))


async def _try_all(node: str, channels: Sequence[Channel]) -> list[Failure | None]:
    def message(channel: Channel) -> Message:
        body = f"This is a test. You get alarms from {channel.recipient.min_severity} up."
        return Message("advisory", f"[{node}] Test message", body)

    return await asyncio.gather(*(channel.deliver(message(channel)) for channel in channels))


def _result(name: str, errors: Mapping[Channel, Failure | None]) -> dict[str, object]:
    failed = [
        f"{channel.address}: " * bool(channel.address) + f"{error.reason}. {error.remedy}"
        for channel, error in errors.items()
        if channel.name == name and error
    ]
    return {"name": name, "sent": not failed, "error": " ".join(failed) or None}
