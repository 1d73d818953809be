"""Seeded fleets of simulated gearboxes, each of a random size, cooler and duty."""

from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.accuracy.scoring import Signals
from monitor.core.arrays import HOUR_S, Floats
from simulator.plant import Plant
from simulator.scenario import Scenario

Table = dict[str, Any]
FAULTS = ("overload", "pump failure", "fouling")
_SENSED = ("oil_temp_c", "ambient_c", "oil_flow_l_min", "power_kw", "speed_rpm")


def healthy(random: np.random.Generator, cooled: bool) -> Table:
    """Its heaviest load on a hot day leaves the oil a few kelvin under the limit."""
    rating_kw = float(np.exp(random.uniform(np.log(1), np.log(2000))))
    extra_kw = rating_kw * random.uniform(0.8, 2) * cooled
    spread = random.uniform(0.1, 0.45)
    gearbox: Table = {
        "thermal_rating_kw": rating_kw,
        "time_constant": 60 * random.uniform(30, 120),
        "power_kw": (rating_kw + extra_kw) * random.uniform(0.6, 0.78) / (1 + spread),
        "power_spread_pct": 100 * spread,
        "power_hold": 60.0 * random.choice([10, 30, 60, 120]),
        "ambient_c": random.uniform(10, 24),
    }
    if cooled:
        gearbox["cooler"] = {
            "extra_kw": extra_kw,
            "thermostat_c": random.uniform(45, 65),
            "control": str(random.choice(["valve", "switch"])),
        }
    duties = [{}, {}, {"shift_hours": (6, 22)}, {"run_for": 4 * HOUR_S, "rest_for": HOUR_S}]
    return gearbox | duties[random.integers(len(duties))]


def any_healthy(random: np.random.Generator) -> Table:
    return healthy(random, cooled=random.random() < 0.5)


def failing(random: np.random.Generator, fault: str, at_s: float) -> Table:
    gearbox = healthy(random, cooled=fault == "pump failure" or random.random() < 0.5)
    gearbox.pop("run_for", None), gearbox.pop("rest_for", None)
    most_kw = gearbox["thermal_rating_kw"] + gearbox.get("cooler", {}).get("extra_kw", 0)
    left_pct = random.uniform(25, 45)
    fouling = {"over": HOUR_S * random.uniform(1, 8), "housing_pct": left_pct}
    event = {
        "overload": {"power_kw": most_kw * random.uniform(1.1, 1.7)},
        "pump failure": {"pump_pct": 0},
        "fouling": fouling | ({"cooler_pct": left_pct} if "cooler" in gearbox else {}),
    }[fault]
    return gearbox | {"event": [{"at": at_s, **event}]}


def plant(count: int, seed: int, make: Callable[[np.random.Generator], Table]) -> Plant:
    random = np.random.default_rng(seed)
    gearboxes = [{"id": f"g{slot}", **make(random)} for slot in range(count)]
    return Plant(Scenario.model_validate({"seed": seed, "gearbox": gearboxes}))


def sense(fleet: Plant, duration_s: float, step_s: float) -> tuple[Floats, Signals, Floats]:
    """The times, what the sensors say, and the oil's true temperature."""
    trace = fleet.run(duration_s, step_s)
    return trace.time_s, {name: trace.sensed[name] for name in _SENSED}, trace.true["oil_temp_c"]
