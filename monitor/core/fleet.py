"""One step of every calculation, for every gearbox. Live polling and replay both come here."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.alarms.annunciator import Annunciator
from monitor.core.alarms.rule import Change
from monitor.core.arrays import Bools, Floats, latest
from monitor.core.blocks import FIELD_DECIMALS, STATE_FIELDS, Faults, Readings, Snapshot, States
from monitor.core.facts import Facts
from monitor.core.kinds import RULES
from monitor.core.learning.learner import Learner
from monitor.core.load.duty import Duty
from monitor.core.load.torque import Load
from monitor.core.oil.life import OilLife
from monitor.core.spec import GearboxSpec
from monitor.core.thermal.rating import ThermalRating
from monitor.core.thermal.warmth import ExpectedWarmth
from monitor.core.trust.observer import Observer

_SCALES = np.array([10.0**decimals for decimals in FIELD_DECIMALS.values()])[:, None, None]


class Step(NamedTuple):
    states: States
    # These three are (kind, row, gearbox), in the order of KINDS.
    active: Bools
    pending: Bools
    unwatched: Bools
    changes: list[Change]
    faults: Faults  # for the last row
    facts: Facts


class Fleet:
    def __init__(
        self, specs: Sequence[GearboxSpec], spacing_s: float = 0.0, *, fresh_oil: bool = False
    ) -> None:
        """`spacing_s` is the usual time between rows, until the rows themselves show it."""
        self.specs = specs
        self._observer = Observer(specs)
        self._duty = Duty(specs, from_settings=not fresh_oil)
        self._rating = ThermalRating(specs)
        self._warmth = ExpectedWarmth(specs)
        self.oil = OilLife(specs, from_settings=not fresh_oil)
        self.load = Load(specs)
        self.learner = Learner(specs)
        self._rules = [rule(specs) for rule in RULES]
        self.annunciator = Annunciator(specs, self._rules)
        self._spacing_s: Floats = np.array(spacing_s)
        parts = (self._duty, self.oil, self.load, self._observer)
        self._counters = {name: array for part in parts for name, array in part.counters.items()}
        self._counters["elapsed_s"] = np.zeros(len(specs))
        self._memory = self._observer.memory | self._warmth.memory | self.load.memory
        self._windows = self._duty.windows | self.oil.windows | self.load.windows

    @np.errstate(all="ignore")
    def step(self, readings: Readings) -> Step:
        delay_step_s = self._advance(readings)

        # Believe: what fails a check becomes unknown.
        observed, measured, trust = self._observer.observe(readings, delay_step_s)

        # Calculate: each subject adds its facts.
        usage = self._duty.step(observed)
        thermal = self._rating.step(observed, trust, usage.duty_pct)
        warmth = self._warmth.step(observed, trust, thermal)
        facts = Facts(
            delay_step_s,
            observed,
            measured,
            trust,
            usage,
            thermal,
            warmth,
            oil=self.oil.step(observed, usage),
            load=self.load.step(observed, trust, usage),
            learned=self.learner.step(observed, warmth.too_cool),
        )

        # Judge: each rule says whether its condition holds.
        conditions = [rule.judge(facts) for rule in self._rules]

        # Announce: after its delay, a condition becomes an alarm.
        alarms = self.annunciator.step(facts, conditions)
        return Step(_states(facts), *alarms, _faults(facts), facts)

    def _advance(self, readings: Readings) -> Floats:
        """Counts the time, and returns `Facts.delay_step_s`."""
        step_s = latest(self._spacing_s, readings.step_s, ~readings.gap)
        self._spacing_s = step_s[-1]
        self._counters["elapsed_s"] += readings.step_s.sum()
        return step_s[:, None]

    def counters(self) -> Snapshot:
        """Small, and saved every few seconds."""
        return {name: array.copy() for name, array in self._counters.items()}

    def memory(self) -> Snapshot:
        """Large, and saved now and then."""
        windows = {name: window.snapshot() for name, window in self._windows.items()}
        own = {name: array.copy() for name, array in self._memory.items()}
        own["memory_elapsed_s"] = self._counters["elapsed_s"].copy()
        return windows | own | self.learner.snapshot()

    @np.errstate(all="ignore")
    def restore(self, saved: Mapping[int, Snapshot]) -> None:
        """Before the first step: each slot's own rows of `counters` and `memory`."""
        for slot, rows in saved.items():
            for name, array in (self._counters | self._memory).items():
                if name in rows and np.shape(rows[name]) == array[slot].shape:
                    array[slot] = rows[name]
            # After a crash the memory is older than the counters.
            age_s = max(float(rows.get("elapsed_s", 0) - rows.get("memory_elapsed_s", 0)), 0.0)
            for name, window in self._windows.items():
                window.restore(slot, rows.get(name), age_s)
            self.learner.restore(slot, rows, age_s)
        self._observer.resume()
        self._duty.apply_settings()
        self.oil.apply_settings()
        self.load.spectrum.apply_settings()

    def add_unobserved(self, hours: float) -> None:
        unobserved = self._counters["unobserved_hours"]
        unobserved[:] = np.maximum(unobserved + hours, 0.0)


def _faults(facts: Facts) -> Faults:
    last_row = len(facts.delay_step_s) - 1
    slots = np.flatnonzero(facts.trust.unknown[:, last_row].any(axis=0))
    return {slot: facts.trust.reasons(last_row, slot) for slot in slots.tolist()}


def _states(facts: Facts) -> States:
    """A state's field is the fact of the same name, rounded. The measured form comes first."""
    fields = facts.observed._asdict()
    for part in (facts.measured, facts.usage, facts.thermal, facts.oil, facts.load, facts.learned):
        fields |= part._asdict()
    values = np.empty((len(STATE_FIELDS), *facts.observed.oil_temp_c.shape))
    for index, name in enumerate(STATE_FIELDS):
        values[index] = fields[name]
    values *= _SCALES
    np.rint(values, out=values)
    values /= _SCALES
    values[np.isinf(values)] = np.nan
    values += 0.0  # no "-0.0"
    return States(facts.observed.time_s, values)
