"""What the commands that talk to a running monitor share."""

import argparse
import sys
from pathlib import Path
from typing import Any

from monitor.cli.common import add_config, add_json, login_name, print_json
from monitor.errors import OperationError, UserError
from monitor.records import Command
from monitor.settings.load import default_settings, load_settings
from monitor.settings.site import Site
from monitor.web.client import Client

_UNUSED = ("mqtt", "influxdb", "notify")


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
    """While the settings are wrong, the monitor runs with the port and login of earlier ones."""
    if args.config is None:
        return Client(default_settings().web)
    try:
        site = load_settings(args.config, _UNUSED)
    except UserError:
        if client := _by_last_good(args.config):
            return client
        raise
    if not site.gearbox and (client := _by_last_good(args.config)):
        return client  # an emptied file would lead to the default port
    try:
        return _reach(site, args.config)
    except (UserError, OperationError):
        if client := _by_last_good(args.config, only_if_fallen_back=True):
            return client
        raise


def _reach(site: Site, path: Path) -> Client:
    client = Client(site.web)
    # Two monitors on one device may well have a gearbox of the same id.
    if (node := client.get("/healthz").get("node")) not in (None, site.node.name):
        raise OperationError(
            f'The monitor at {client.url} is "{node}", not "{site.node.name}" of {path}. '
            "Give each monitor its own port in [web]."
        )
    return client


def _by_last_good(path: Path, *, only_if_fallen_back: bool = False) -> Client | None:
    # Imported here, since they take long to load and are seldom needed.
    from monitor.cli.last_good import RUNS_ON_COPY
    from monitor.cli.settings_copy import find_copy

    if not (copy := find_copy(path)):
        return None
    try:
        client = _reach(copy.load(_UNUSED), path)
        problems = client.get("/healthz").get("problems", ())
    except (UserError, OperationError):
        return None
    if only_if_fallen_back and not any(text.startswith(RUNS_ON_COPY) for text in problems):
        return None
    print(
        f"{path} is wrong, so the last good settings were used to reach the monitor. "
        "`gearmon check` shows the mistake.",
        file=sys.stderr,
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
