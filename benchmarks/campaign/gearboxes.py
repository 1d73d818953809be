"""A random healthy gearbox: what the simulator knows of it, and what the monitor is told."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from monitor.catalogue.library import Library, Match
from monitor.core.spec import GearboxSpec
from monitor.errors import UserError
from monitor.resolve import resolve_gearbox
from monitor.settings.gearbox import GearboxSettings
from simulator.base import HOUR_S
from simulator.scenario import RATED_SPEED_RPM

Table = dict[str, Any]
Random = np.random.Generator

LOADS = ("power_kw", "motor_torque_nm")
NM_PER_KW = 30_000 / math.pi / RATED_SPEED_RPM
_SMALLEST_KW = 0.25
_DESIGN_LIFE_H = 5000
_WARM_DAY_K = 8.0  # above the mean of the air


@dataclass
class Gearbox:
    """Its heaviest load on a warm day is within its cooling, its torque and its rated life."""

    table: Table  # the simulator's [[gearbox]]
    settings: Table  # the monitor's
    signals: set[str]
    capacity_kw: float  # the steady load that would really bring it to the limit
    duty_share: float

    def spec(self) -> GearboxSpec:
        return _resolve(self.settings, self.signals)

    def __str__(self) -> str:
        told = {name: value for name, value in self.settings.items() if name != "id"}
        return (
            f"Signals: {', '.join(sorted(self.signals))}\n"
            f"Settings: {in_short(told)}\nTruth: {in_short(self.table)}"
        )


def in_short(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{name} = {in_short(each)}" for name, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(in_short, value))}]"
    return f"{value:.5g}" if isinstance(value, float) else str(value)


def pick(random: Random, choices: Sequence[Any]) -> Any:
    return choices[random.integers(len(choices))]


def random_gearbox(
    seed: int,
    random: Random,
    *,
    cooled: bool | None = None,
    catalogue: bool | None = None,
    ambient: bool | None = None,
    load: bool | None = None,
    least_load_share: float = 0.85,
) -> Gearbox:
    """What is left at None is left to chance."""
    cooled, catalogue, ambient, load = (
        chance if wanted is None else wanted
        for wanted, chance in zip(
            (cooled, catalogue, ambient, load),
            (random.random(4) < (0.4, 0.7, 0.6, 0.9)).tolist(),
            strict=True,
        )
    )
    signals = _signals(random, cooled, ambient, load)
    table = _duty(random, "speed_rpm" in signals) | {
        "id": f"g{seed}",
        "seed": seed,
        "time_constant": 60 * random.uniform(30, 120),
        "ambient_c": random.uniform(5, 28),
        "ambient_swing_k": random.uniform(1, 6),
        "weather_k": random.uniform(1, 5),
        "resolution_k": pick(random, (0.1, 0.1, 1.0)),
    }
    extra_share = random.uniform(0.9, 2) * cooled
    true_share = float(np.clip(1.1 * random.lognormal(0, 0.2), 0.7, 1.8))
    air_share = min((90 - table["ambient_c"] - _WARM_DAY_K) / 70, 1.1)
    peak_share = random.uniform(least_load_share, 1) * 0.82 * air_share * (1 + extra_share)
    peak_share *= min(true_share, 1.15)
    settings, rating_kw = (_of_catalogue if catalogue else _of_no_catalogue)(random, peak_share)
    settings |= {"id": table["id"], "oil_changes_done": 1}
    settings["motor"] = {
        "rated_power_kw": rating_kw * peak_share * random.uniform(1.1, 2),
        "rated_speed_rpm": RATED_SPEED_RPM,
    }
    if not ambient and (catalogue or random.random() < 0.5):
        settings["ambient_c"] = round(table["ambient_c"] + random.uniform(0, 10))
    spread = (1 + table["power_spread_pct"] / 100) * (1 + table["speed_spread_pct"] / 100)
    table["speed_rpm"] = RATED_SPEED_RPM / (1 + table["speed_spread_pct"] / 100)
    table["thermal_rating_kw"] = rating_kw * true_share
    table["power_kw"] = rating_kw * peak_share / spread
    if cooled:
        table["cooler"], told = _cooler(random, table["thermal_rating_kw"] * extra_share)
        settings |= told | {"cooled_rating_kw": _by_ambient(rating_kw * (1 + extra_share))}
    run_s, rest_s = table.get("run_for", 1), table.get("rest_for", 0)
    capacity_kw = table["thermal_rating_kw"] * (1 + extra_share) * (90 - table["ambient_c"]) / 70
    return Gearbox(table, settings, signals, capacity_kw, run_s / (run_s + rest_s))


def _signals(random: Random, cooled: bool, ambient: bool, load: bool) -> set[str]:
    shares = {"speed_rpm": 0.7, "running": 0.5, "alive": 0.3}
    signals = {"oil_temp_c"} | {name for name, share in shares.items() if random.random() < share}
    if load:
        signals.update(pick(random, (LOADS[:1], LOADS[:1], LOADS[1:], LOADS)))
    if cooled:
        signals.update(pick(random, (["oil_flow_l_min"], ["oil_flow_l_min"], ["flow_ok"], [])))
    return signals | ({"ambient_c"} if ambient else set())


def _duty(random: Random, may_vary_speed: bool) -> Table:
    """It works from 8:00 to 18:00 of day 0 at least, which is when the stories play."""
    duty: Table = {
        "power_spread_pct": random.uniform(5, 30),
        "power_hold": 60.0 * pick(random, (3, 10, 30, 60, 120)),
        "speed_spread_pct": random.uniform(10, 35) * (may_vary_speed and random.random() < 0.3),
        "run_up": random.uniform(1, 5),
        "inrush_pct": random.uniform(150, 400),
    }
    if random.random() < 0.5:
        duty["shift_hours"] = (random.uniform(4, 8), random.uniform(18, 23))
        if random.random() < 0.7:
            first = int(random.integers(1, 6))
            duty["days_off"] = (first, first + 1)
    if random.random() < 0.3:
        run_s = HOUR_S * math.exp(random.uniform(math.log(0.05), math.log(4)))
        duty |= {"run_for": run_s, "rest_for": run_s * random.uniform(0.1, 0.8)}
    return duty


def _cooler(random: Random, extra_kw: float) -> tuple[Table, Table]:
    told: Table = {"cooler_rated_flow_l_min": 8}
    if random.random() < 0.25:
        return {"extra_kw": extra_kw, "thermostat_c": -60}, told | {"thermostat": False}
    start_c = round(random.uniform(45, 65))
    control = pick(random, ("valve", "switch"))
    cooler = {"extra_kw": extra_kw, "thermostat_c": start_c, "control": control}
    return cooler, told | {"thermostat_c": start_c}


def _of_no_catalogue(random: Random, peak_share: float) -> tuple[Table, float]:
    """The monitor is told no thermal rating, and a maximum torque for only half of them."""
    rating_kw = math.exp(random.uniform(math.log(2), math.log(500)))
    if random.random() < 0.5:
        return {}, rating_kw
    ratio = round(random.uniform(5, 100))
    max_nm = rating_kw * peak_share * NM_PER_KW * ratio * random.uniform(2, 3)
    return {"ratio": ratio, "max_torque_nm": max_nm}, rating_kw


def _of_catalogue(random: Random, peak_share: float) -> tuple[Table, float]:
    """A model that is strong enough to carry this share of its thermal rating."""
    while True:
        model = pick(random, pick(random, _models())).model
        ratios = pick(random, model.rows).ratios if model.rows else model.ratio_range
        ratio = pick(random, ratios or [None])
        settings = {"model": model.name, "ratio": ratio, "input_speed_rpm": RATED_SPEED_RPM}
        try:
            spec = _resolve(settings | {"id": "trial"}, set())
        except UserError:
            continue
        rating_kw, lasting_kw = spec.thermal.uncooled_kw(20.0, 100.0), _lasting_kw(spec)
        if lasting_kw < _SMALLEST_KW:
            continue
        if math.isnan(rating_kw) and lasting_kw < math.inf:  # the user has asked the maker
            rating_kw = lasting_kw / peak_share * random.uniform(0.5, 1)
            return settings | {"base_rating_kw": _by_ambient(rating_kw)}, rating_kw
        if rating_kw * peak_share <= lasting_kw:
            return settings, rating_kw


def _by_ambient(rating_kw: float) -> dict[int, float]:
    return {air_c: rating_kw * (90 - air_c) / 70 for air_c in (0, 20, 50)}


def _lasting_kw(spec: GearboxSpec) -> float:
    load = spec.load
    if (load.continuous_speed_rpm or math.inf) < RATED_SPEED_RPM:
        return 0.0
    if not (load.ratio and load.nominal_torque_nm):
        return math.inf
    torque_nm = load.nominal_torque_nm
    if load.life_curve:
        n2_h, curve_nm = np.array(load.life_curve).T
        needed_n2_h = _DESIGN_LIFE_H * RATED_SPEED_RPM / load.ratio
        torque_nm = min(torque_nm, np.interp(needed_n2_h, n2_h, curve_nm))
    return 0.8 * torque_nm / (load.ratio * load.efficiency * NM_PER_KW)


@cache
def _library() -> Library:
    return Library()


@cache
def _models() -> list[list[Match]]:
    """By catalogue."""
    found: dict[str, list[Match]] = {}
    for match in _library().search():
        found.setdefault(match.catalogue.name, []).append(match)
    return [found[name] for name in sorted(found)]


def _resolve(settings: Table, signals: set[str]) -> GearboxSpec:
    return resolve_gearbox(GearboxSettings.model_validate(settings), frozenset(signals), _library())
