"""Feeds one gearbox's signals through the core, a list per signal. None is unknown."""

from dataclasses import replace

import numpy as np

from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
from monitor.core.fleet import Fleet
from monitor.core.kinds import KINDS
from monitor.resolve import resolve_gearboxes
from monitor.settings.gearbox import GearboxSettings

OK, ON = False, True
START_S = 1_700_000_000.0
PD_113 = {"model": "PD 113 S3", "ratio": 109.3}  # 13.5 kW thermal, 31,400 Nm peak
MOTOR = {"rated_power_kw": 30, "rated_speed_rpm": 1480}


def spec_of(signals, source=None, **settings):
    gearbox = GearboxSettings.model_validate({"id": "box", **settings})
    [spec] = resolve_gearboxes([gearbox], [frozenset({"oil_temp_c", *signals})])
    return replace(spec, source=source or spec.source)


class Timeline:
    def __init__(self, signals=(), spacing_s=1.0, **settings):
        self.spec, self.spacing_s = spec_of(signals, **settings), spacing_s
        self.fleet = Fleet([self.spec], spacing_s)
        self.time_s = START_S
        self._active = {}

    def readings(self, rows=None, gap_s=0.0, offline=(), **signals):
        """A single value stands for every row. `gap_s` passes before the first row."""
        rows = rows or max(np.size(value) for value in signals.values())
        values = np.full((len(SIGNALS), rows, 1), np.nan)
        for name, value in {"oil_temp_c": 50.0, **signals}.items():
            values[SIGNAL_INDEX[name], :, 0] = np.array(value, dtype=float)
        step_s, gap = np.full(rows, float(self.spacing_s)), np.zeros(rows, dtype=bool)
        step_s[0], gap[0] = gap_s or self.spacing_s, bool(gap_s)
        time_s = self.time_s + step_s.cumsum()
        self.time_s = time_s[-1]
        silent = np.isnan(values) & np.isin(SIGNALS, offline)[:, None, None]
        return Readings(time_s, step_s, gap, values, silent)

    def run(self, rows=None, **signals):
        self.step = self.fleet.step(self.readings(rows, **signals))
        for change in self.step.changes:
            self._active[change.kind] = change.severity
            if not change.active:
                del self._active[change.kind]
        return self

    def alarm(self, kind):
        return self.step.active[KINDS.index(kind), :, 0].tolist()

    def pending(self, row=-1):
        return [kind for kind, on in zip(KINDS, self.step.pending[:, row, 0], strict=True) if on]

    def unwatched(self, row=-1):
        return [kind for kind, on in zip(KINDS, self.step.unwatched[:, row, 0], strict=True) if on]

    def active(self):
        return set(self._active)

    def message(self, kind):
        return next(change.message for change in self.changes(kind) if change.active)

    def raised(self):
        return {change.kind for change in self.step.changes if change.active}

    def changes(self, kind):
        return [change for change in self.step.changes if change.kind == kind]

    def last(self, field):
        value = float(self.step.states[field][-1, 0])
        return None if np.isnan(value) else value

    def restarted(self, **settings):
        """A new core with what this one would save."""
        after = Timeline(self.spec.signals, self.spacing_s, **settings)
        for kind, severity in self._active.items():
            after.fleet.annunciator.restore(0, kind, severity)
        saved = self.fleet.counters() | self.fleet.memory()
        after.fleet.restore({0: {name: array[0] for name, array in saved.items()}})
        after.time_s, after._active = self.time_s, dict(self._active)
        return after
