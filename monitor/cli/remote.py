"""What the commands that talk to a running monitor share."""

import argparse
from typing import Any

from monitor.cli.common import add_config, add_json, login_name, print_json
from monitor.errors import OperationError
from monitor.records import Command
from monitor.settings.load import load_settings
from monitor.web.client import Client


def add_monitor_flags(parser: argparse.ArgumentParser) -> None:
    add_config(parser, required=False)
    add_json(parser)
    parser.epilog = "Without -c, it talks to the monitor on this device's port 8080."


def add_command_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("gearbox", help="its id")
    parser.add_argument("--by", metavar="NAME", help="who does it (default: your login name)")
    parser.add_argument("--note", default="", metavar="TEXT", help="kept with the record")
    add_monitor_flags(parser)


def connect(args: argparse.Namespace) -> Client:
    site = load_settings(args.config, unused=("mqtt", "influxdb", "notify"))
    client = Client(site.web)
    # Two monitors on one device may well have a gearbox of the same id.
    if args.config and (node := client.get("/healthz").get("node")) not in (None, site.node.name):
        raise OperationError(
            f'The monitor at {client.url} is "{node}", not "{site.node.name}" of {args.config}. '
            "Give each monitor its own port in [web]."
        )
    return client


def send(args: argparse.Namespace, action: Any, **more: Any) -> None:
    by = args.by or login_name()
    command = Command(action=action, gearbox=args.gearbox, by=by, note=args.note, **more)
    message = connect(args).execute(command)
    if args.json:
        print_json({"message": message})
    else:
        print(message)
