"""What there is to know of one gearbox beyond its state."""

import math
from typing import Any

from monitor.core.arrays import DAY_S
from monitor.core.fleet import Fleet, Step
from monitor.core.load.spectrum import EDGES_NM
from monitor.core.thermal.explanation import explain
from monitor.core.thermal.oil_temp_warning import warning_c
from monitor.records import iso

_RATED_BY = ("ambient_c", "oil_temp_c", "oil_flow_l_min", "flow_ok", "running", "speed_rpm")


def details(fleet: Fleet, step: Step | None, slot: int) -> dict[str, Any]:
    spec = fleet.specs[slot]
    now = {
        name: getattr(step.facts.observed, name)[-1, slot] if step else math.nan
        for name in _RATED_BY
    }
    duty_pct = step.states["duty_pct"][-1, slot] if step else 100.0
    days_left = step.states["oil_days_left"][-1, slot] if step else math.nan
    due_s = (step.states.time_s[-1] if step else math.nan) + days_left * DAY_S
    filled_s = fleet.oil.filled_s[slot]
    edges_nm = (EDGES_NM * fleet.load.output_per_input[slot]).round(2).tolist()
    edges_nm[0] = 0.0  # the first bin takes all lighter loads too
    return {
        "id": spec.id,
        "name": spec.name,
        "model": spec.model,
        "catalogue": spec.catalogue,
        "ratio": spec.load.ratio,
        "signals": sorted(spec.signals),
        "notes": list(spec.notes),
        "cautions": list(spec.cautions),
        "oil_limit_c": spec.settings.oil_limit_c,
        "oil_warning_c": warning_c(spec),
        "rating": explain(
            spec.thermal,
            duty_pct=float(duty_pct),
            **{name: float(value) for name, value in now.items()},
        ),
        "oil": {
            "kind": spec.settings.oil,
            "changes_done": int(fleet.oil.changes_done[slot]),
            "running_in": bool(fleet.oil.running_in[slot]),
            "life_is_at_least": bool(fleet.oil.older_than_counted[slot]),
            "changed": None if math.isnan(filled_s) else iso(float(filled_s)),
            "due": None if math.isnan(due_s) else iso(float(due_s))[:10],
            "interval_hours": float(fleet.oil.interval_hours[slot]),
            "interval_days": spec.oil.interval_days,
            "quantity_l": spec.oil.quantity_l,
            "iso_vg": spec.oil.iso_vg,
        },
        "load": {
            "nominal_torque_nm": spec.load.nominal_torque_nm,
            "max_torque_nm": spec.load.max_torque_nm,
            "continuous_speed_rpm": spec.load.continuous_speed_rpm,
            "max_speed_rpm": spec.load.max_speed_rpm,
            "spectrum": [
                {"from_nm": edges_nm[index], "to_nm": edges_nm[index + 1], "hours": hours}
                for index, hours in enumerate(fleet.load.spectrum.hours(slot).tolist())
                if hours > 0 and spec.load.ratio
            ],
        },
    }
