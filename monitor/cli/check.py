"""gearmon check"""

import argparse
import math
import textwrap
import time
from collections.abc import Iterator
from typing import Any

from monitor.cli.check_advice import advice
from monitor.cli.common import add_config, add_json, print_json
from monitor.cli.plant import Plant, resolve_plant
from monitor.core.blocks import SIGNALS
from monitor.core.fleet import Fleet
from monitor.core.thermal.explanation import explain
from monitor.daemon.details import details
from monitor.errors import UserError
from monitor.notify.channel import open_channels
from monitor.settings.load import load_settings
from monitor.settings.site import Site

EXAMPLE_AMBIENT_C = 20.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument("--live", action="store_true", help="also read every signal once")
    add_json(parser)


def run(args: argparse.Namespace) -> int:
    site = load_settings(args.config)
    if not site.gearbox and (args.live or not (site.mqtt and site.influxdb)):
        raise UserError(
            f"{site.path}: there is no [[gearbox]]. Add one, or start with `gearmon init`."
        )
    open_channels(site.notify)
    report: dict[str, Any] = {"site": _site_lines(site), "warnings": [], "gearboxes": []}
    if site.gearbox:
        plant = resolve_plant(site)
        report |= {"warnings": plant.warnings, "gearboxes": _gearboxes(plant, args.live)}
    if args.json:
        print_json(report)
    else:
        print("\n".join(_report_lines(site, report)))
    return int(any(gearbox.get("faults") for gearbox in report["gearboxes"]))


def _site_lines(site: Site) -> dict[str, str]:
    influxdb = site.influxdb
    return {
        "node": f"{site.node.name}, every {site.node.poll_interval_s:g} s",
        "data": str(site.node.data_dir.resolve()),
        "mqtt": f"{site.mqtt.address}{', TLS' * site.mqtt.encrypted}" if site.mqtt else "off",
        "influxdb": f"{influxdb.url}, {influxdb.bucket or influxdb.database}"
        if influxdb
        else "off",
        "web": f"{site.web.host}, port {site.web.port}" if site.web.enabled else "off",
        "notify": ", ".join(site.notify.to) or "nobody",
    }


def _gearboxes(plant: Plant, live: bool) -> list[dict[str, Any]]:
    fleet = Fleet(plant.specs)
    gearboxes = []
    for slot, spec in enumerate(plant.specs):
        fixed_c = spec.settings.ambient_c
        ambient_c = EXAMPLE_AMBIENT_C if fixed_c is None else fixed_c
        found = details(fleet, None, slot)
        gearboxes.append(
            found
            | {
                "rating": explain(spec.thermal, ambient_c, 100.0) | {"ambient_c": ambient_c},
                "wiring": plant.wiring.describe(slot),
                "notes": [*advice(spec, found["oil"]), *spec.notes],
            }
        )
    if live:
        for gearbox, read in zip(gearboxes, _live_values(plant, fleet), strict=True):
            gearbox |= read
    return gearboxes


def _live_values(plant: Plant, fleet: Fleet) -> Iterator[dict[str, Any]]:
    """Through the core, which alone knows what is implausible and what power a current means."""
    from monitor.cli.check_live import read_once
    from monitor.daemon.monitor import poll_readings

    sweep = read_once(plant.site, plant.wiring)
    step = fleet.step(poll_readings(sweep, time.time(), 0.0, gap=True))
    for slot, spec in enumerate(plant.specs):
        faults = step.faults.get(slot, {})
        live = {
            name: None if name in faults else round(float(value), 6)
            for name, value in zip(SIGNALS, sweep.values[:, slot], strict=True)
            if name in spec.signals
        }
        if not math.isnan(power_kw := float(step.states["power_kw"][0, slot])):
            live.setdefault("power_kw", power_kw)
        yield {"live": live, "faults": faults}


def _report_lines(site: Site, report: dict[str, Any]) -> Iterator[str]:
    yield f"{site.path} is valid."
    yield from (_labelled(name, text) for name, text in report["site"].items())
    for gearbox in report["gearboxes"]:
        named = f" ({gearbox['name']})" if gearbox["name"] != gearbox["id"] else ""
        yield f"\n{gearbox['id']}{named}"
        yield from (_labelled(name, text) for name, text in _gearbox_lines(gearbox) if text)
    if report["warnings"]:
        yield ""
    yield from (f"Warning: {warning}" for warning in report["warnings"])


def _gearbox_lines(gearbox: dict[str, Any]) -> Iterator[tuple[str, str]]:
    rating, oil, load = gearbox["rating"], gearbox["oil"], gearbox["load"]
    model = f"{gearbox['model']} ({gearbox['catalogue']})" if gearbox["model"] else "no catalogue"
    yield "model", _listed(model, ("ratio {:g}", gearbox["ratio"]))
    at = f"kW at {rating['ambient_c']:g} °C ambient and 100 % duty"
    yield "rating", _listed((f"{{:.2f}} {at}", rating["thermal_rating_kw"])) or "unknown"
    yield (
        "oil",
        _listed(
            oil["kind"],
            ("ISO VG {:g}", oil["iso_vg"]),
            ("{:g} l", oil["quantity_l"]),
            ("limit {:g} °C", gearbox["oil_limit_c"]),
            ("change after {:g} h", oil["interval_hours"]),
            ("within {:g} days", oil["interval_days"]),
        ),
    )
    yield (
        "load",
        _listed(
            ("nominal {:.0f} Nm", load["nominal_torque_nm"]),
            ("maximum {:.0f} Nm", load["max_torque_nm"]),
            ("continuous {:g} rpm", load["continuous_speed_rpm"]),
            ("briefly {:g} rpm", load["max_speed_rpm"]),
        ),
    )
    yield from (("signal", line) for line in gearbox["wiring"])
    for name, value in gearbox.get("live", {}).items():
        why = gearbox["faults"].get(name)
        yield "now", f"{name} is UNKNOWN: {why}" if why else f"{name} = {value:g}"
    yield from (("note", note) for note in gearbox["notes"])


def _listed(*parts: str | tuple[str, float | None]) -> str:
    """Leaves out what is unknown.

    >>> _listed("mineral", ("{:g} l", None), ("{:g} h", 2000.0))
    'mineral, 2000 h'
    """
    return ", ".join(
        part if isinstance(part, str) else part[0].format(part[1])
        for part in parts
        if isinstance(part, str) or (part[1] is not None and not math.isnan(part[1]))
    )


def _labelled(label: str, text: str) -> str:
    return textwrap.fill(
        text,
        100,
        initial_indent=f"  {label:<9}",
        subsequent_indent=" " * 11,
        break_long_words=False,
        break_on_hyphens=False,
    )
