"""A signal has no usable value: its sensor is at fault, or its device does not answer."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import NEVER, Case, Condition, Rule, place_on_bus
from monitor.core.arrays import Bools, Floats, latest, previous, timer
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, signal_mask
from monitor.core.facts import Facts
from monitor.core.load.duty import MEANS_FROM_S
from monitor.core.load.motor import LOAD_FORMS
from monitor.core.spec import GearboxSpec, figures

_OIL = SIGNAL_INDEX["oil_temp_c"]
# Many drives and SCADA systems leave these empty while the machine rests.
_OF_MOTION = np.isin(SIGNALS, ("speed_rpm", "oil_flow_l_min", *LOAD_FORMS))[:, None, None]
EMPTY_ROWS = 3  # fewer empty cells of another signal than the oil's are no broken sensor


class _UnknownValue(Rule):
    """It is critical if the unknown signal is the oil temperature, last seen near its limit."""

    severity = "warning"
    advice: str

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._near_c = figures(specs, "highest_reading_c") - self.setting("critical_within_k")
        self._no_figure = np.full(len(specs), np.nan)
        self._delay_s = self.setting("delay_s") - 1e-6
        self._oil_lost_s: Floats = np.zeros(len(specs))
        self._was_told: Bools = np.ones(len(specs), dtype=bool)
        self._had_oil: Bools = np.zeros(len(specs), dtype=bool)

    def _loses_oil_too(self, facts: Facts, oil_lost: Bools, is_over: Bools) -> Bools:
        """An alarm about another signal, which may be shelved, must not hide this one."""
        oil_known = ~facts.trust.unknown[_OIL]
        lost_s = timer(self._oil_lost_s, facts.delay_step_s * oil_lost, ~oil_lost)
        is_lost = oil_lost & (lost_s >= self._delay_s)
        # After a restart it counts as told until the oil temperature has been seen once.
        had_oil = latest(self._had_oil, oil_known, oil_known)
        first_seen = had_oil & ~previous(self._had_oil, had_oil)
        was_told = latest(self._was_told, is_lost, is_lost | (is_over & oil_known) | first_seen)
        is_news: Bools = is_lost & ~previous(self._was_told, was_told)
        self._oil_lost_s, self._was_told, self._had_oil = lost_s[-1], was_told[-1], had_oil[-1]
        return is_news

    def message(self, case: Case) -> str:
        trust = case.facts.trust
        text = f"Unknown: {list_reasons(trust.reasons(case.row, case.slot))}."
        if case.escalated:
            last_c = case.at(trust.last_oil_temp_c)
            text += f" The oil was last at {last_c:.1f} °C: measure it by hand now."
        return f"{text} {self.advice}"


class SensorFault(_UnknownValue):
    kind = "sensor_fault"
    title = "Sensor fault"
    advice = "Check the sensor, its wiring and its settings."

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._suspect: Bools = signal_mask([spec.signals for spec in specs])[:, 0]
        self._good_rows, self._faulty_rows = np.zeros((2, len(specs)))

    def judge(self, facts: Facts) -> Condition:
        trust = facts.trust
        # A device that does not answer says nothing of its sensors, and neither does an empty value
        # at rest. They stay as they were, so a broken one does not clear at each stop.
        silent = trust.offline | (trust.empty & _OF_MOTION & (facts.observed.running == 0))
        faulty = trust.unknown & ~silent
        any_faulty = np.logical_or.reduce(faulty)
        good_rows = timer(self._good_rows, 1.0 * ~any_faulty, any_faulty)
        faulty_rows = timer(self._faulty_rows, 1.0 * any_faulty, good_rows >= EMPTY_ROWS)
        self._good_rows, self._faulty_rows = good_rows[-1], faulty_rows[-1]
        is_clear = faulty[_OIL] | np.logical_or.reduce(faulty & ~trust.empty)
        is_brief = (faulty_rows < EMPTY_ROWS) & (facts.delay_step_s >= MEANS_FROM_S) & ~is_clear
        suspect = latest(self._suspect, faulty.swapaxes(0, 1), ~silent.swapaxes(0, 1))
        self._suspect = suspect[-1]
        all_well = ~np.logical_or.reduce(suspect, axis=1)
        return Condition(
            raises=any_faulty & ~is_brief,
            clears=all_well,
            known=any_faulty | all_well,
            value=self._no_figure,
            limit=self._no_figure,
            worsens=self._loses_oil_too(facts, faulty[_OIL], all_well),
            pending=any_faulty,
            unwatched=NEVER,
            escalates=faulty[_OIL] & (trust.last_oil_temp_c >= self._near_c),
        )

    def cause(self, case: Case) -> str:
        """A PLC that has stopped spoils the values of all its gearboxes."""
        device = dict(case.spec.source.devices).get("alive")
        has_stopped = case.facts.trust.unknown[SIGNAL_INDEX["alive"], case.row, case.slot]
        return place_on_bus(*device) if device and has_stopped else self.kind


class DeviceOffline(_UnknownValue):
    kind = "device_offline"
    title = "Device offline"
    advice = "Check the device's power, cable and address."

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._on_bus: dict[str, Bools] = {}
        for slot, spec in enumerate(specs):
            for signal, (bus, _) in spec.source.devices:
                if bus not in self._on_bus:
                    self._on_bus[bus] = np.zeros((len(SIGNALS), len(specs)), dtype=bool)
                self._on_bus[bus][SIGNAL_INDEX[signal], slot] = True

    def cause(self, case: Case) -> str:
        """The device, or its whole bus if nothing on it answers."""
        offline = case.facts.trust.offline[:, case.row]
        for signal, (bus, unit) in case.spec.source.devices:
            if offline[SIGNAL_INDEX[signal], case.slot]:
                return place_on_bus(bus, None if offline[self._on_bus[bus]].all() else unit)
        return self.kind

    def judge(self, facts: Facts) -> Condition:
        trust = facts.trust
        any_offline = np.logical_or.reduce(trust.offline)
        return Condition(
            raises=any_offline,
            clears=~any_offline,
            known=np.ones_like(any_offline),
            value=self._no_figure,
            limit=self._no_figure,
            escalates=trust.offline[_OIL] & (trust.last_oil_temp_c >= self._near_c),
            worsens=self._loses_oil_too(facts, trust.offline[_OIL], ~any_offline),
        )


def list_reasons(reasons: dict[str, str]) -> str:
    """
    >>> list_reasons({"power_kw": "no answer", "speed_rpm": "no answer"})
    'power_kw, speed_rpm (no answer)'
    """
    by_reason: dict[str, list[str]] = {}
    for signal, reason in reasons.items():
        by_reason.setdefault(reason.rstrip("."), []).append(signal)
    return "; ".join(f"{', '.join(signals)} ({why})" for why, signals in by_reason.items())
