"""Merges the buses that use the same socket or serial port.

Many devices accept only one connection, and only one program can open a serial port.
"""

import os
from collections.abc import Sequence

from monitor.settings.bus import BusSettings


def merge_buses(all_buses: Sequence[BusSettings]) -> dict[str, BusSettings]:
    """The settings to use for each bus name. Raises ValueError."""
    sharing: dict[tuple[str, int], list[BusSettings]] = {}
    for bus in all_buses:
        scheme, target, port, *_ = bus.endpoint
        if scheme == "rtu":
            target = os.path.realpath(target)
        sharing.setdefault(("127.0.0.1" if target == "localhost" else target, port), []).append(bus)
    merged: dict[str, BusSettings] = {}
    for buses in sharing.values():
        first = buses[0]
        for bus in buses:
            if bus.endpoint._replace(target="") != first.endpoint._replace(target=""):
                raise ValueError(
                    f'buses "{first.name}" and "{bus.name}" use {bus.endpoint} in different ways. '
                    "Give both the same url."
                )
        merged |= dict.fromkeys((bus.name for bus in buses), _most_cautious(buses))
    return merged


def _most_cautious(buses: list[BusSettings]) -> BusSettings:
    """Takes the longest waits and the smallest requests that any of the buses asks for."""
    most = ("timeout_s", "pause_after_connect_s", "pause_after_reply_s", "close_after_poll")
    update = {key: max(getattr(bus, key) for bus in buses) for key in most}
    update |= {key: min(getattr(bus, key) for bus in buses) for key in ("max_registers", "max_gap")}
    update["echo"] = next((bus.echo for bus in buses if bus.echo is not None), None)
    return buses[0].model_copy(update=update)
