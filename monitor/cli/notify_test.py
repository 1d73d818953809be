"""gearmon notify-test"""

import argparse

from monitor.cli.common import add_config, add_json, print_json
from monitor.errors import UserError, suggest
from monitor.notify.channel import Message, open_channels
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
    failures = {}
    for channel in open_channels(site.notify):
        if args.name not in (None, channel.name):
            continue
        body = f"This is a test. You get alarms from {channel.recipient.min_severity} up."
        reason = channel.send(Message("advisory", f"[{site.node.name}] Test message", body))
        failures[channel.name] = reason
        if not args.json:
            outcome = f"failed ({reason}). Check the network and the URL." if reason else "sent."
            print(f"{channel.name}: {outcome}")
    if args.json:
        results = [{"name": name, "sent": not why, "error": why} for name, why in failures.items()]
        print_json({"recipients": results})
    return int(any(failures.values()))
