"""From a settings file to the gearboxes that it describes, for the commands that poll them."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from monitor.cautions import short_ranges
from monitor.core.spec import GearboxSpec
from monitor.errors import UserError
from monitor.fieldbus.wiring import Wiring, resolve_wiring
from monitor.resolve import resolve_gearboxes
from monitor.settings.load import load_settings
from monitor.settings.site import Site


class Plant(NamedTuple):
    site: Site
    wiring: Wiring
    specs: list[GearboxSpec]

    @property
    def warnings(self) -> list[str]:
        """What is allowed in the settings, but probably wrong."""
        cautions = [f'gearbox "{s.id}": {caution}' for s in self.specs for caution in s.cautions]
        return [*self.wiring.warnings, *cautions]


def load_plant(path: Path, unused: Collection[str] = ("influxdb",)) -> Plant:
    site = load_settings(path, unused)
    if not site.gearbox:
        raise UserError(f"{path}: there is no [[gearbox]]. Add one, or start with `gearmon init`.")
    return resolve_plant(site)


def resolve_plant(site: Site) -> Plant:
    wiring = resolve_wiring(site)
    files, place = site.node.catalogue_files, str(site.path)
    specs = resolve_gearboxes(site.gearbox, wiring.signals, files, place)
    return Plant(site, wiring, [_wired(spec, wiring, slot) for slot, spec in enumerate(specs)])


def _wired(spec: GearboxSpec, wiring: Wiring, slot: int) -> GearboxSpec:
    cautions = (*short_ranges(spec, wiring.highest_values(slot)), *spec.cautions)
    return replace(spec, source=wiring.source_spec(slot), cautions=cautions)
