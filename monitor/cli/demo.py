"""gearmon demo"""

import argparse
import asyncio
import logging
import sys
import tempfile
from pathlib import Path

import msgspec

from monitor.cli.common import serve
from monitor.cli.demo_plant import LOOPBACK, demo_plant, free_port
from monitor.cli.table import alarm_line, clock_text, concern_lines, fleet_lines, undated_oil_lines
from monitor.daemon.monitor import Monitor
from monitor.daemon.tasks import running
from monitor.waiting import wait

PLAIN_TABLE_EVERY_S = 10
_STYLES = {"critical": "bold red", "warning": "yellow"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for flag, default, what in (("--port", 8080, "dashboard"), ("--mqtt-port", 1883, "broker")):
        parser.add_argument(
            flag,
            type=int,
            choices=range(65536),
            default=default,
            metavar="PORT",
            help=f"the {what}'s (default: {default}, or a free one if it is taken)",
        )


def run(args: argparse.Namespace) -> None:
    logging.getLogger().setLevel(logging.WARNING)
    logging.getLogger("monitor.daemon.state").disabled = True  # the alarms are on the screen
    print("Simulating ten days of a small plant …")

    async def show(stop: asyncio.Event) -> None:
        web_port, mqtt_port = free_port(args.port), free_port(args.mqtt_port)
        async with demo_plant(folder, web_port, mqtt_port) as plant, running(*plant) as monitor:
            print(
                f"Dashboard: {monitor.web_url}\n"
                f"MQTT:      {LOOPBACK}:{mqtt_port}, topics gearmon/demo/#\n"
                f"Commands:  gearmon status -c {folder / 'demo.toml'}\n"
                "The plant now runs in real time. Watch the conveyor, which is overloaded. "
                "Ctrl-C stops."
            )
            await (_live_table if sys.stdout.isatty() else _plain_lines)(monitor, stop)

    with tempfile.TemporaryDirectory(prefix="gearmon-demo-") as name:
        folder = Path(name)
        serve(show)


def _table(monitor: Monitor) -> list[str]:
    states = monitor.states()
    remarks = undated_oil_lines(states)
    remarks += [line for state in states for line in concern_lines(state)]
    return ["", clock_text(states[0]["time"]), *fleet_lines(states), "", *remarks]


async def _live_table(monitor: Monitor, stop: asyncio.Event) -> None:
    from rich.live import Live
    from rich.text import Text

    with Live(auto_refresh=False) as screen:
        while not await wait(stop, 0.5):
            lines = [Text(line) for line in _table(monitor)]
            for alarm in msgspec.to_builtins(monitor.alarms()):
                lines.append(Text(alarm_line(alarm), _STYLES.get(alarm["severity"], "")))
            screen.update(Text("\n").join(lines), refresh=True)


async def _plain_lines(monitor: Monitor, stop: asyncio.Event) -> None:
    said: set[str] = set()
    seconds = 0
    while not stop.is_set():
        lines = [alarm_line(alarm) for alarm in msgspec.to_builtins(monitor.alarms())]
        news = [line for line in lines if line not in said]
        if news or seconds % PLAIN_TABLE_EVERY_S == 0:
            print(*_table(monitor), *news, sep="\n")
        said, seconds = set(lines), seconds + 1
        await wait(stop, 1.0)
