"""Runs signals through the whole core, as `gearmon replay` does, for many gearboxes at once."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
from monitor.core.fleet import Fleet
from monitor.core.kinds import KINDS
from monitor.logs.reader import log_of
from monitor.resolve import resolve_gearboxes
from monitor.settings.gearbox import GearboxSettings

Signals = Mapping[str, Floats]  # each (row, gearbox)
LIMIT_C = 90.0
_FIELDS = (
    "forecast_30min_c",
    "forecast_60min_c",
    "minutes_to_limit",
    "max_power_kw",
    "excess_temp_k",
)
_BLOCK_VALUES = 20_000


@dataclass(frozen=True)
class Result:
    time_s: Floats
    oil_c: Floats
    fields: dict[str, Floats]
    active: dict[str, Bools]

    def raised(self, kind: str) -> Bools:
        return np.diff(self.active[kind].astype(int), axis=0, prepend=0) > 0

    def errors_k(self, minutes: int, forecast_c: Floats | None = None) -> Floats:
        """After day 7. A missing forecast counts as "stays as it is", so silence wins nothing."""
        if forecast_c is None:
            forecast_c = self.fields[f"forecast_{minutes}min_c"]
        due_s = self.time_s + 60 * minutes
        later = np.searchsorted(self.time_s[:-1], due_s)
        scored = (self.time_s[later] == due_s) & (self.time_s >= self.time_s[0] + 7 * DAY_S)
        forecast_c = np.where(np.isnan(forecast_c), self.oil_c, forecast_c)
        errors_k: Floats = np.abs(forecast_c - self.oil_c[later])[scored]
        return errors_k


def replay(time_s: Floats, signals: Signals, limit_c: float = LIMIT_C) -> Result:
    count = signals["oil_temp_c"].shape[1]
    settings = [GearboxSettings(id=f"g{slot}", oil_limit_c=limit_c) for slot in range(count)]
    log = log_of(time_s, {})
    fleet = Fleet(resolve_gearboxes(settings, [frozenset(signals)] * count), log.spacing_s)
    fields = {name: np.empty((len(time_s), count)) for name in _FIELDS}
    active = {kind: np.empty((len(time_s), count), dtype=bool) for kind in KINDS}
    block = _BLOCK_VALUES // count
    for start in range(0, len(time_s), block):
        rows = slice(start, start + block)
        values = np.full((len(SIGNALS), len(time_s[rows]), count), np.nan)
        for name, signal in signals.items():
            values[SIGNAL_INDEX[name]] = signal[rows]
        step = fleet.step(Readings(time_s[rows], log.step_s[rows], log.gap[rows], values))
        for name in _FIELDS:
            fields[name][rows] = step.states[name]
        for kind, is_active in zip(KINDS, step.active, strict=True):
            active[kind][rows] = is_active
    return Result(time_s, signals["oil_temp_c"], fields, active)


def without(signals: Signals, *names: str) -> Signals:
    return {name: values for name, values in signals.items() if name not in names}


def coarse(signals: Signals) -> Signals:
    """No ambient sensor and no flow meter, and oil in whole kelvins."""
    kept = without(signals, "ambient_c", "oil_flow_l_min")
    return {**kept, "oil_temp_c": np.rint(signals["oil_temp_c"])}
