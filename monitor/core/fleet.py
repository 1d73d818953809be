"""One step of every calculation, for every gearbox. Live polling and replay both come here."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from monitor.core import rules
from monitor.core.alarms import Change, word_unknown
from monitor.core.annunciator import Annunciator
from monitor.core.arrays import Bools, Floats, latest
from monitor.core.blocks import (
    FIELD_DECIMALS,
    SIGNALS,
    STATE_FIELDS,
    Faults,
    Observed,
    Readings,
    Snapshot,
    States,
)
from monitor.core.duty import Duty
from monitor.core.learning import Learner
from monitor.core.load import Load
from monitor.core.observe import Observer
from monitor.core.oil import OilLife
from monitor.core.rating import ThermalRating
from monitor.core.spec import GearboxSpec, figures
from monitor.core.viscosity import Viscosity

_SCALES = np.array([10.0**decimals for decimals in FIELD_DECIMALS.values()])[:, None, None]
_LEARNED = (
    "forecast_30min_c",
    "forecast_60min_c",
    "minutes_to_limit",
    "max_power_kw",
    "excess_temp_k",
)


class Step(NamedTuple):
    states: States
    active: Bools  # (kind, row, gearbox), in the order of KINDS
    changes: list[Change]
    faults: Faults  # for the last row
    observed: Observed


class Fleet:
    def __init__(
        self, specs: Sequence[GearboxSpec], spacing_s: float = 0.0, *, fresh_oil: bool = False
    ) -> None:
        """`spacing_s` is the usual time between rows, until the rows themselves show it."""
        self.specs = specs
        self.rating = ThermalRating(specs)
        self.oil = OilLife(specs, from_settings=not fresh_oil)
        self.load = Load(specs)
        self.learner = Learner(specs)
        self.temperature = rules.OilTemperatureRules(specs)
        self._observer = Observer(specs)
        self._duty = Duty(specs, from_settings=not fresh_oil)
        self._viscosity = Viscosity(
            figures(specs, "oil.iso_vg"), figures(specs, "oil.viscosity_100c_cst")
        )
        self._overload = rules.ThermalOverloadRule(specs)
        self._flow = rules.FlowRule(specs)
        self._speed = rules.SpeedRule(specs)
        self._ambient = rules.AmbientRule(
            specs, self.rating.min_ambient_c, self.rating.max_ambient_c
        )
        self._oil_change = rules.OilChangeRules(specs)
        self._unknown = rules.UnknownValueRules(specs)
        self.annunciator = Annunciator(specs)
        self._spacing_s: Floats = np.array(spacing_s)
        parts = (self._duty, self.oil, self.load, self.temperature)
        self._counters = {name: array for part in parts for name, array in part.counters.items()}
        self._counters["elapsed_s"] = np.zeros(len(specs))
        self._windows = self._duty.windows | self.oil.windows | self.load.windows

    @np.errstate(all="ignore")
    def step(self, readings: Readings) -> Step:
        observed, measured = self._observer.observe(readings)
        # After a gap a hot sample is no less hot: for a delay it counts as one usual step.
        step_s = latest(self._spacing_s, readings.step_s, ~readings.gap)
        self._spacing_s = step_s[-1]
        self._counters["elapsed_s"] += readings.step_s.sum()
        usage = self._duty.step(observed)
        oil = self.oil.step(observed, usage)
        learned = self.learner.step(observed)
        rating_kw = self.rating.rate(observed, usage.duty_pct)
        margin_kw = rating_kw - observed.power_kw
        fields, conditions = self.load.step(observed, usage)
        fields |= oil._asdict() | {name: getattr(learned, name) for name in _LEARNED}
        fields |= {
            "running": measured.running,
            "oil_temp_c": observed.oil_temp_c,
            "ambient_c": observed.ambient_c,
            "oil_flow_l_min": observed.oil_flow_l_min,
            "power_kw": measured.power_kw,
            "speed_rpm": measured.speed_rpm,
            "oil_limit_c": self.temperature.limit_c,
            "temp_margin_k": self.temperature.limit_c - observed.oil_temp_c,
            "thermal_rating_kw": rating_kw,
            "thermal_margin_kw": margin_kw,
            "thermal_margin_pct": 100.0 * margin_kw / rating_kw,
            "duty_pct": usage.duty_pct,
            "run_hours": usage.run_hours,
            "unobserved_hours": usage.unobserved_hours,
            "starts_per_hour": usage.starts_per_hour,
            "oil_viscosity_cst": self._viscosity.at(observed.oil_temp_c),
        }
        states = _rounded_states(readings.time_s, fields, margin_kw.shape)

        of_oil_temp, last_oil_c = self.temperature.judge(observed, step_s[:, None])
        of_unknown, critical = self._unknown.judge(measured.unknown, readings.offline, last_oil_c)
        conditions |= of_oil_temp | of_unknown | self._oil_change.judge(oil)
        conditions |= {
            "oil_temp_forecast": learned.forecast_alarm,
            "cooling_degraded": learned.cooling_alarm,
            "thermal_overload": self._overload.judge(observed, usage, rating_kw),
            "oil_flow_low": self._flow.judge(observed),
            "speed_high": self._speed.judge(observed.speed_rpm, step_s[:, None]),
            "ambient_out_of_range": self._ambient.judge(observed.ambient_c),
        }

        def detail(kind: str, row: int, slot: int, is_critical: bool) -> str:
            if kind == "thermal_overload":
                # The mean has only just passed the rating: the cure must suit where it is going.
                power_kw = np.fmax(conditions[kind].value, observed.power_kw)
                at = (power_kw, observed.ambient_c, usage.duty_pct)
                return self.rating.cure(slot, *(float(figure[row, slot]) for figure in at))
            if kind not in of_unknown:
                return ""
            why = measured.faults.get(slot, {}) if row == len(step_s) - 1 else {}
            missing = (SIGNALS[index] for index in np.flatnonzero(measured.unknown[:, row, slot]))
            return word_unknown(
                {name: why.get(name, "no usable value") for name in missing},
                last_oil_c[row, slot] if is_critical else None,
            )

        active, changes = self.annunciator.step(
            readings.time_s, step_s, conditions, critical, detail
        )
        return Step(states, active, changes, measured.faults, observed)

    def counters(self) -> Snapshot:
        """Small, and saved every few seconds."""
        return {name: array.copy() for name, array in self._counters.items()}

    def memory(self) -> Snapshot:
        """Large, and saved now and then."""
        windows = {name: window.snapshot() for name, window in self._windows.items()}
        own = {name: array.copy() for name, array in self.load.memory.items()}
        own["memory_elapsed_s"] = self._counters["elapsed_s"].copy()
        return windows | own | self.learner.snapshot()

    @np.errstate(all="ignore")
    def restore(self, saved: Mapping[int, Snapshot]) -> None:
        """Before the first step: each slot's own rows of `counters` and `memory`."""
        for slot, rows in saved.items():
            for name, array in (self._counters | self.load.memory).items():
                if name in rows and np.shape(rows[name]) == array[slot].shape:
                    array[slot] = rows[name]
            # After a crash the memory is older than the counters.
            age_s = max(float(rows.get("elapsed_s", 0) - rows.get("memory_elapsed_s", 0)), 0.0)
            for name, window in self._windows.items():
                window.restore(slot, rows.get(name), age_s)
            self.learner.restore(slot, rows, age_s)
        self._duty.apply_settings()
        self.oil.apply_settings()
        self.load.spectrum.apply_settings()

    def add_unobserved(self, hours: float) -> None:
        unobserved = self._counters["unobserved_hours"]
        unobserved[:] = np.maximum(unobserved + hours, 0.0)


def _rounded_states(time_s: Floats, fields: dict[str, Floats], shape: tuple[int, ...]) -> States:
    values = np.empty((len(STATE_FIELDS), *shape))
    for index, name in enumerate(STATE_FIELDS):
        values[index] = fields[name]
    values *= _SCALES
    np.rint(values, out=values)
    values /= _SCALES
    values[np.isinf(values)] = np.nan
    values += 0.0  # no "-0.0"
    return States(time_s, values)
