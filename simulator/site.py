"""The monitor's settings for what a simulation serves."""

from collections.abc import Sequence
from typing import Any

from simulator.devices import Place
from simulator.registers import BIT_TABLES, Register
from simulator.scenario import Gearbox, Scenario

_PAUSE_MARGIN = 1.2  # the two ends do not start their timers at the same instant


def matching_settings(
    scenario: Scenario, urls: Sequence[str], places: Sequence[Place]
) -> dict[str, Any]:
    names = [f"simulator-{number}" for number in range(1, len(urls) + 1)]
    habits: dict[str, Any] = {"echo": True} if scenario.line.echo else {}
    for name in ("pause_after_connect_s", "pause_after_reply_s"):
        if pause_s := getattr(scenario.line, name):
            habits[name] = round(pause_s * _PAUSE_MARGIN, 4)
    return {
        "bus": [{"name": name, "url": url} | habits for name, url in zip(names, urls, strict=True)],
        "gearbox": [
            _gearbox(gearbox, names[bus], unit)
            for gearbox, (bus, unit) in zip(scenario.gearbox, places, strict=True)
        ],
    }


def _gearbox(gearbox: Gearbox, bus: str, unit: int) -> dict[str, Any]:
    table: dict[str, Any] = gearbox.model_dump(include={"id", "name"}, exclude_none=True)
    table |= {"bus": bus, "unit": unit}
    if "ambient_c" not in gearbox.registers:
        table["ambient_c"] = gearbox.ambient_c
    if gearbox.cooler:
        table |= {"oil_pump": True, "thermostat_c": max(gearbox.cooler.thermostat_c, 0.0)}
    elif gearbox.registers.keys() & {"oil_flow_l_min", "flow_ok"}:
        table["oil_pump"] = False  # or the monitor would take a flow of 0 for a failure
    table["signals"] = {name: _signal(register) for name, register in gearbox.registers.items()}
    return table | gearbox.settings


def _signal(register: Register) -> dict[str, Any]:
    signal: dict[str, Any] = {"address": register.address}
    if register.table not in BIT_TABLES:
        signal["type"] = register.type
    return signal | register.model_dump(exclude_defaults=True)
