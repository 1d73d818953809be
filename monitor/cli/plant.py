"""From a settings file to the gearboxes that it describes, for the commands that poll them."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from monitor.core.spec import GearboxSpec, ProbeSpec
from monitor.errors import UserError
from monitor.fieldbus.point import Point
from monitor.fieldbus.wiring import Wiring, resolve_wiring
from monitor.resolve import resolve_gearboxes
from monitor.settings.load import load_settings
from monitor.settings.site import Site


class Plant(NamedTuple):
    site: Site
    wiring: Wiring
    specs: list[GearboxSpec]


def load_plant(path: Path, unused: Collection[str] = ("influxdb",)) -> Plant:
    site = load_settings(path, unused)
    if not site.gearbox:
        raise UserError(f"{path}: there is no [[gearbox]]. Add one, or start with `gearmon init`.")
    return resolve_plant(site)


def resolve_plant(site: Site) -> Plant:
    wiring = resolve_wiring(site)
    files, place = site.node.catalogue_files, str(site.path)
    specs = resolve_gearboxes(site.gearbox, wiring.signals, files, place)
    with_probes = [
        replace(spec, probe=_probe(points))
        for spec, points in zip(specs, wiring.points, strict=True)
    ]
    return Plant(site, wiring, with_probes)


def _probe(points: Sequence[Point]) -> ProbeSpec:
    oil = next(point for point in points if point.name == "oil_temp_c")
    return ProbeSpec(
        step_k=0.0 if "float" in oil.signal.value_type else abs(oil.scale),
        raw_zero_c=math.nan if oil.is_switch else oil.offset,
    )
