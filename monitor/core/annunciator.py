"""Decides from the rules' verdicts which alarms are on, and lists what changed."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from monitor.core.alarms import KINDS, SEVERITY, Change, word
from monitor.core.arrays import Bools, Floats, latest, previous
from monitor.core.blocks import Condition
from monitor.core.delays import Delays
from monitor.core.motor import load_form
from monitor.core.spec import GearboxSpec, rule

# (kind, row, slot, whether it is critical) → the part of a message that the rule alone cannot give
Detail = Callable[[str, int, int, bool], str]


class Annunciator:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._specs = specs
        self._delays = Delays(
            np.array([rule(specs, f"{kind}.delay_s") for kind in KINDS]),
            np.array([rule(specs, f"{kind}.clear_delay_s") for kind in KINDS]),
            rule(specs, "flicker_s"),
        )
        self._escalated: Bools = np.zeros_like(self._delays.active)
        self._inapplicable = ~np.array([_applicable(spec) for spec in specs]).T

    def restore(self, slot: int, kind: str, severity: str) -> None:
        """It was active when the monitor stopped, and stays so until its rule clears it."""
        self._delays.active[KINDS.index(kind), slot] = True
        self._escalated[KINDS.index(kind), slot] = severity != SEVERITY[kind]

    def step(
        self,
        time_s: Floats,
        step_s: Floats,
        conditions: dict[str, Condition],
        critical: dict[str, Bools],
        detail: Detail,
    ) -> tuple[Bools, list[Change]]:
        """Which alarms are active, as (kind, row, gearbox), and the changes in time order."""
        raises, clears, known, escalates = np.zeros((4, len(step_s), *self._escalated.shape), bool)
        for index, kind in enumerate(KINDS):
            raises[:, index], clears[:, index], known[:, index] = conditions[kind][:3]
        for kind, where in critical.items():
            escalates[:, KINDS.index(kind)] = where
        was_active, never = self._delays.active, self._inapplicable
        active = self._delays.step(step_s, raises & ~never, clears | never, known | never)
        escalated = latest(self._escalated, escalates & active, escalates | ~active)
        changed = active != previous(was_active, active)
        changed |= escalated != previous(self._escalated, escalated)
        self._escalated = escalated[-1].copy()

        changes = []
        for row, index, slot in np.argwhere(changed).tolist() if changed.any() else ():
            kind = KINDS[index]
            is_on, is_critical = bool(active[row, index, slot]), bool(escalated[row, index, slot])
            value, limit = (
                float(figure[row, slot] if figure.ndim == 2 else figure[slot])
                for figure in (conditions[kind].value, conditions[kind].limit)
            )
            more = detail(kind, row, slot, is_critical) if is_on else ""
            changes.append(
                Change(
                    row=row,
                    slot=slot,
                    kind=kind,
                    time_s=float(time_s[row]),
                    active=is_on,
                    severity="critical" if is_critical else SEVERITY[kind],
                    value=round(value, 3) if math.isfinite(value) else None,
                    limit=round(limit, 3) if math.isfinite(limit) else None,
                    message=word(kind, self._specs[slot], value, limit, more) if is_on else "",
                )
            )
        return active.swapaxes(0, 1), changes


def _applicable(spec: GearboxSpec) -> list[bool]:
    """An alarm whose limit or signal has left the settings must not stay on for ever."""
    has_power = load_form(spec.signals, spec.settings.motor)
    has_speed = "speed_rpm" in spec.signals or spec.settings.motor.rated_speed_rpm
    has_torque = has_power and has_speed and spec.load.ratio
    needs = {
        "thermal_overload": has_power and not math.isnan(spec.thermal.uncooled_kw(20.0, 100.0)),
        "oil_flow_low": spec.pump and spec.signals & {"oil_flow_l_min", "flow_ok"},
        "torque_high": has_torque and spec.load.max_torque_nm,
        "mechanical_overload": has_torque and spec.load.nominal_torque_nm,
        "speed_high": has_speed and (spec.load.max_speed_rpm or spec.load.continuous_speed_rpm),
        "cold_start": spec.oil.min_temp_c is not None,
        "ambient_out_of_range": "ambient_c" in spec.signals or spec.settings.ambient_c is not None,
    }
    return [bool(needs.get(kind, True)) for kind in KINDS]
