"""Seeded simulated gearboxes through the seasons, each begun on a day of the year of its own."""

from typing import NamedTuple

import numpy as np

from benchmarks.accuracy.plants import healthy
from benchmarks.accuracy.scoring import Signals
from monitor.core.arrays import DAY_S, Bools, Floats, fade
from simulator.conditions import Schedule
from simulator.physics import HeatBalance
from simulator.scenario import Scenario

YEAR_S = 365 * DAY_S
ROW_S = 600.0
SEASON_K = 12.0
_STEPS_A_ROW = 8  # stable, since no time constant here is under 30 minutes
_ROWS_A_BLOCK = 720
_SPELL_S = 3 * DAY_S  # how long warm or cold weather lasts
_SPELLS_K = (0.0, 1.5, 3.0)  # its standard deviation
_SWINGS_K = (0.0, 4.0, 6.0)
_OIL_NOISE_K = 0.1
_POWER_NOISE_SHARE = 0.01


class Seasons(NamedTuple):
    time_s: Floats
    signals: Signals
    has_thermostat: Bools


def simulate(count: int, days: int, seed: int) -> Seasons:
    """Every second gearbox has a cooler with a thermostat."""
    random = np.random.default_rng(seed)
    has_thermostat = np.arange(count) % 2 == 1
    gearboxes = [
        healthy(random, cooled)
        | {"id": f"g{slot}", "ambient_c": random.uniform(8, 18)}
        | {"ambient_swing_k": random.choice(_SWINGS_K)}
        for slot, cooled in enumerate(has_thermostat)
    ]
    scenario = Scenario.model_validate({"seed": seed, "gearbox": gearboxes})
    time_s = ROW_S * np.arange(1, days * DAY_S / ROW_S + 1)
    signals = _run(scenario, time_s, _climate_k(random, time_s, count))
    shape = (len(time_s), count)
    for name in ("oil_temp_c", "ambient_c"):
        signals[name] += random.normal(0, _OIL_NOISE_K, shape)
    for name in ("power_kw", "speed_rpm"):
        signals[name] *= random.normal(1, _POWER_NOISE_SHARE, shape)
    return Seasons(time_s, signals, has_thermostat)


def _climate_k(random: np.random.Generator, time_s: Floats, count: int) -> Floats:
    """The season and the spells of weather, on top of the simulator's own days."""
    years = time_s[:, None] / YEAR_S + np.arange(count) / count
    kept = np.full((len(time_s), 1), np.exp(-ROW_S / _SPELL_S))
    gusts = np.sqrt(1 - kept**2) * random.standard_normal(years.shape)
    spells = fade(random.standard_normal(count), kept, gusts)
    climate_k: Floats = SEASON_K * np.sin(2 * np.pi * years)
    return climate_k + random.choice(_SPELLS_K, count) * spells


def _run(scenario: Scenario, time_s: Floats, climate_k: Floats) -> dict[str, Floats]:
    schedule = Schedule(scenario)
    heat = HeatBalance(scenario.gearbox, schedule.at(time_s[:1]).ambient_c[0] + climate_k[0])
    step_s = ROW_S / _STEPS_A_ROW
    offsets_s = step_s * (np.arange(_STEPS_A_ROW) + 0.5) - ROW_S
    blocks = []
    for first in range(0, len(time_s), _ROWS_A_BLOCK):
        rows = slice(first, first + _ROWS_A_BLOCK)
        now = schedule.at((time_s[rows, None] + offsets_s).ravel())
        ambient_c = now.ambient_c + climate_k[rows].repeat(_STEPS_A_ROW, axis=0)
        oil_c, _ = heat.advance(now._replace(ambient_c=ambient_c), step_s)
        steps = np.array([oil_c, ambient_c, now.power_kw, now.speed_rpm])
        blocks.append(steps[:, _STEPS_A_ROW - 1 :: _STEPS_A_ROW].copy())
    names = ("oil_temp_c", "ambient_c", "power_kw", "speed_rpm")
    return dict(zip(names, np.concatenate(blocks, axis=1), strict=True))
