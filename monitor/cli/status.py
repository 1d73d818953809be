"""gearmon status"""

import argparse

from monitor.cli.common import print_json
from monitor.cli.remote import add_monitor_flags, connect
from monitor.cli.table import alarm_line, clock_text, fleet_lines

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
    for state in overview["gearboxes"]:
        for signal, why in state["faults"].items():
            print(f"{state['id']}: {signal} is unknown: {why}")
    return print("\n".join(map(alarm_line, overview["alarms"])) or "No alarms.")
