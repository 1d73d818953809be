"""Simulated gearboxes through the real core, for the benchmarks of the store."""

from pathlib import Path

import numpy as np

from monitor.core.alarms.lifecycle import AlarmBook
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
from monitor.core.fleet import Fleet
from monitor.resolve import resolve_gearboxes
from monitor.settings.gearbox import GearboxSettings
from simulator.plant import Plant
from simulator.scenario import shipped

START_S = 1_767_225_600.0  # 2026-01-01
# What the simulator's registers resolve.
DECIMALS = {"oil_temp_c": 1, "ambient_c": 1, "oil_flow_l_min": 1, "power_kw": 2, "speed_rpm": 0}


class SimulatedFleet:
    def __init__(self, gearboxes, step_s, scenario="demo"):
        scenario = shipped(scenario).with_count(gearboxes)
        self.ids = [gearbox.id for gearbox in scenario.gearbox]
        settings = [GearboxSettings(id=g.id, **g.settings) for g in scenario.gearbox]
        self.fleet = Fleet(resolve_gearboxes(settings, [frozenset(DECIMALS)] * gearboxes), step_s)
        self.fleet.restore({})
        self.book = AlarmBook("benchmark")
        self._plant = Plant(scenario)
        self._offset_s = START_S - self._plant.time_s
        self._step_s = step_s

    def run(self, duration_s):
        """The next states, and the alarm changes among them."""
        trace = self._plant.run(duration_s, self._step_s)
        rows = len(trace.time_s)
        values = np.full((len(SIGNALS), rows, len(self.ids)), np.nan)
        for signal, decimals in DECIMALS.items():
            values[SIGNAL_INDEX[signal]] = trace.sensed[signal].round(decimals)
        step_s = np.full(rows, float(self._step_s))
        readings = Readings(trace.time_s + self._offset_s, step_s, np.zeros(rows, bool), values)
        step = self.fleet.step(readings)
        return step.states, [self.book.apply(self.ids[c.slot], c) for c in step.changes]


def folder_bytes(folder: Path):
    return sum(file.stat().st_size for file in folder.iterdir())
