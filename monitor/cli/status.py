"""gearmon status"""

import argparse
from collections.abc import Mapping
from typing import Any

from monitor.cli.common import print_json
from monitor.cli.incident_lines import incident_lines
from monitor.cli.remote import add_monitor_flags, connect
from monitor.cli.table import (
    alarm_line,
    clock_text,
    concern_lines,
    concerns,
    fleet_lines,
    undated_oil_lines,
)

_BROKER = {True: "broker connected", False: "broker NOT connected", None: "no broker set"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_monitor_flags(parser)


def run(args: argparse.Namespace) -> None:
    overview = connect(args).get("/api/overview")
    if args.json:
        return print_json(overview)
    health = overview["health"]
    print(
        f"{health['node']} at {clock_text(health['time'])}: "
        f"{'polling' if health['polling'] else 'NOT POLLING, so these values are old'}, "
        f"{_BROKER[health['mqtt_connected']]}, {health['backlog_bytes'] / 1e6:.1f} MB waiting, "
        f"{health['dropped_samples_total']} samples dropped"
    )
    for problem in health["problems"]:
        print(f"Problem: {problem}")
    print("", *fleet_lines(overview["gearboxes"]), "", sep="\n")
    for line in undated_oil_lines(overview["gearboxes"]):
        print(line)
    for state in overview["gearboxes"]:
        for signal, why in state["faults"].items():
            print(f"{state['id']}: {signal} is unknown: {why}")
        for line in concern_lines(state):
            print(line)
    # An older monitor has no incidents.
    lines = incident_lines(overview.get("incidents", ())) or map(alarm_line, overview["alarms"])
    return print("\n".join(lines) or _without_alarms(overview))


def _without_alarms(overview: Mapping[str, Any]) -> str:
    states = overview["gearboxes"]
    if not overview["health"]["polling"] or any(state["time"] is None for state in states):
        return "No alarm is raised, but there are no present readings to judge."
    if names := [state["id"] for state in states if concerns(state) or state["faults"]]:
        return f"No alarm is raised, but read the lines above about {', '.join(names)}."
    return "No alarms. Nothing is pending or unwatched."
