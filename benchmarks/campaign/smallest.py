"""The smallest lie of a probe that is found, on gearboxes that are otherwise well."""

from collections.abc import Iterator
from copy import deepcopy
from typing import NamedTuple

import numpy as np

from benchmarks.campaign import rig
from benchmarks.campaign.gearboxes import Table, random_gearbox
from benchmarks.campaign.healthy import with_seasons
from monitor.core.kinds import KINDS
from simulator.base import DAY_S, HOUR_S
from simulator.faults import Fault
from simulator.lies import Lies
from simulator.scenario import Gearbox

WITHIN_DAYS = 3
WANTED_SHARE = 0.9
OFFSETS_K = (0, 8, 10, 12, 15, 20, 30, 40, 50, 60)
HIDDEN_PCT = (20, 30, 40, 50, 60, 70, 80, 90, 100)
_FINDING = np.isin(KINDS, ("oil_too_cool", "sensor_fault"))  # a great leap is refused as unknown


class Setup(NamedTuple):
    name: str
    past_s: float
    wanted: dict[str, bool]


SETUPS = (
    Setup("First day, catalogue, ambient sensor", 4 * HOUR_S, {"catalogue": True, "ambient": True}),
    Setup("First day, catalogue, none", 4 * HOUR_S, {"catalogue": True, "ambient": False}),
    Setup("Two weeks, ambient sensor", rig.HISTORY_S, {"catalogue": False, "ambient": True}),
    Setup("Two weeks, none", rig.HISTORY_S, {"catalogue": False, "ambient": False}),
)


class Trial:
    """One healthy past, from which each lie sets out anew."""

    def __init__(self, setup: Setup, seeds: range) -> None:
        gearboxes = []
        for seed in seeds:
            random = np.random.default_rng([seed, 14])
            gearbox = random_gearbox(seed, random, load=True, least_load_share=0.6, **setup.wanted)
            gearboxes.append(with_seasons(gearbox, random, WITHIN_DAYS))
        plant = rig.plant_of(gearboxes, [{}] * len(seeds), setup.past_s)
        self._probes = [Gearbox(id="a", resolution_k=g.table["resolution_k"]) for g in gearboxes]
        self._monitor = rig.Monitor([rig.spec_of(each) for each in gearboxes], plant.time_s)
        for trace in rig.traces(plant, 0, rig.PAST_STEP_S):
            self._monitor.poll(trace.time_s, trace.sensed)
        self._future = list(rig.traces(plant, WITHIN_DAYS * DAY_S, rig.PAST_STEP_S))

    def found_share(self, fault: Table) -> float:
        monitor, lies = deepcopy(self._monitor), Lies(self._probes)
        for slot in range(len(self._probes)):
            lies.add(slot, Fault(**fault))
        found = np.zeros(len(self._probes), dtype=bool)
        for trace in self._future:
            step = monitor.poll(trace.time_s, lies.spoil(trace.time_s, trace.sensed))
            found |= step.active[_FINDING].any(axis=(0, 1))
            if found.all():
                break
        return float(found.mean())

    def by_offset(self) -> Iterator[tuple[float, float]]:
        for low_k in OFFSETS_K:
            yield low_k, self.found_share({"kind": "offset", "value": -low_k})

    def by_hidden_share(self) -> Iterator[tuple[float, float]]:
        for pct in HIDDEN_PCT:
            yield pct, self.found_share({"kind": "slipped_probe", "share_pct": 100 - pct})


def smallest(found: list[tuple[float, float]]) -> float | None:
    """The size from which every greater one is found often enough, too."""
    size = None
    for tried, share in reversed(found):
        if share < WANTED_SHARE:
            break
        size = tried
    return size
