"""A signal has no usable value: its sensor is at fault, or its device does not answer."""

from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.rule import NEVER, Case, Condition, Rule
from monitor.core.arrays import Bools, latest
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS
from monitor.core.facts import Facts
from monitor.core.spec import GearboxSpec, figures

_OIL = SIGNAL_INDEX["oil_temp_c"]


class _UnknownValue(Rule):
    """It is critical if the unknown signal is the oil temperature, last seen near its limit."""

    severity = "warning"
    advice: str

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._near_c = figures(specs, "highest_reading_c") - self.setting("critical_within_k")
        self._no_figure = np.full(len(specs), np.nan)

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
    advice = "Check the sensor, its wiring and its line in the settings."

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._suspect: Bools = np.array([[name in s.signals for s in specs] for name in SIGNALS])

    def judge(self, facts: Facts) -> Condition:
        trust = facts.trust
        faulty = trust.unknown & ~trust.offline
        any_faulty = np.logical_or.reduce(faulty)
        # A device that does not answer says nothing of its sensors: they stay as they were.
        suspect = latest(self._suspect, faulty.swapaxes(0, 1), ~trust.offline.swapaxes(0, 1))
        self._suspect = suspect[-1]
        all_well = ~np.logical_or.reduce(suspect, axis=1)
        return Condition(
            raises=any_faulty,
            clears=all_well,
            known=any_faulty | all_well,
            value=self._no_figure,
            limit=self._no_figure,
            unwatched=NEVER,
            escalates=faulty[_OIL] & (trust.last_oil_temp_c >= self._near_c),
        )


class DeviceOffline(_UnknownValue):
    kind = "device_offline"
    title = "Device offline"
    advice = "Check the device's power, cable and address."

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
