"""Simulated gearboxes side by side, and the real core watching them as the daemon would."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.campaign.gearboxes import Gearbox, Table
from monitor.core.arrays import Bools, Floats
from monitor.core.blocks import SIGNALS, Readings, Snapshot
from monitor.core.fleet import Fleet, Step
from monitor.core.spec import GearboxSpec, SourceSpec
from simulator.base import DAY_S, Signals
from simulator.plant import Plant, Trace
from simulator.scenario import Scenario

# The core fits each further 50 gearboxes at other moments. Up to here, one alone fares the same.
SIDE_BY_SIDE = 50
HISTORY_S = 15 * DAY_S
PAST_STEP_S = 120.0
FINE_STEP_S = 5.0
_BLOCK_ROWS = 720
_NOON_S = 1_780_315_200.0  # the wall clock at time 0


def plant_of(gearboxes: Sequence[Gearbox], additions: Sequence[Table], past_s: float) -> Plant:
    """Time 0 is at noon, and `past_s` after the start."""
    tables = [
        gearbox.table | added | {"id": f"g{slot}", "registers": _registers(gearbox)}
        for slot, (gearbox, added) in enumerate(zip(gearboxes, additions, strict=True))
    ]
    return Plant(Scenario.model_validate({"warm_up": past_s, "start_hour": 12, "gearbox": tables}))


def _registers(gearbox: Gearbox) -> Table:
    return {name: {"address": address} for address, name in enumerate(sorted(gearbox.signals))}


def spec_of(gearbox: Gearbox, highest_c: float | None = None) -> GearboxSpec:
    source = SourceSpec(oil_step_k=gearbox.table["resolution_k"], oil_highest_c=highest_c)
    return replace(gearbox.spec(), source=source)


def traces(plant: Plant, until_s: float, step_s: float) -> Iterator[Trace]:
    while (rows := min(round((until_s - plant.time_s) / step_s), _BLOCK_ROWS)) > 0:
        yield plant.run(rows * step_s, step_s)


class Monitor:
    def __init__(self, specs: Sequence[GearboxSpec], start_s: float) -> None:
        self.fleet = Fleet(specs, FINE_STEP_S)
        self._wired = np.array([[[name in spec.signals for spec in specs]] for name in SIGNALS])
        self._severities: dict[tuple[int, str], str] = {}  # of the active alarms
        self._polled_s, self._is_fresh = start_s, True

    def poll(self, time_s: Floats, sensed: Signals, offline: Bools | None = None) -> Step:
        unwired = np.full(sensed["oil_temp_c"].shape, np.nan)
        values = np.array([sensed.get(name, unwired) for name in SIGNALS]).round(6)
        answers = self._wired if offline is None else self._wired & ~offline
        gap = (np.arange(len(time_s)) == 0) & self._is_fresh
        step_s = np.diff(time_s, prepend=self._polled_s)
        self._polled_s, self._is_fresh = time_s[-1], False
        step = self.fleet.step(
            Readings(_NOON_S + time_s, step_s, gap, np.where(answers, values, np.nan), offline)
        )
        for change in step.changes:
            if change.active:
                self._severities[change.slot, change.kind] = change.severity
            else:
                del self._severities[change.slot, change.kind]
        return step

    def restart(self, memory: Snapshot) -> None:
        """With the counters and alarms of now, and `memory` as it was last saved."""
        saved, specs = memory | self.fleet.counters(), self.fleet.specs
        self.fleet, self._is_fresh = Fleet(specs, FINE_STEP_S), True
        self.fleet.restore(
            {slot: {name: rows[slot] for name, rows in saved.items()} for slot in range(len(specs))}
        )
        for (slot, kind), severity in self._severities.items():
            self.fleet.annunciator.restore(slot, kind, severity)
