"""What a gearbox is asked to do, and in what weather.

All of it is a function of time and seed alone, so a plant is the same however it is sampled.
Results have one row per time and one column per gearbox.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from simulator.base import DAY_S, HOUR_S, Bools, Floats
from simulator.scenario import Gearbox, Scenario

_WARMEST_HOUR = 15.0
_NM_RPM_PER_KW = 30_000 / np.pi
_SPEED_KEY = 2**40  # sets the speed's chances apart from the load's


class Conditions(NamedTuple):
    power_kw: Floats
    speed_rpm: Floats
    torque_nm: Floats
    switched_on: Bools  # also while a jam holds it still
    set_speed_rpm: Floats  # also while it rests
    ambient_c: Floats
    housing_share: Floats  # these four are 1 when all is well
    cooler_share: Floats
    pump_share: Floats
    oil_share: Floats


def per_gearbox(values: Iterable[float | None]) -> Floats:
    return np.array(list(values), dtype=np.float64)


class _Ramps:
    """One figure as the events move it. An event takes over from one that is still under way."""

    def __init__(self, gearboxes: Sequence[Gearbox], name: str) -> None:
        self._start = per_gearbox(getattr(gearbox, name, 100.0) for gearbox in gearboxes)
        ramps = [
            sorted(
                ((e.at, e.over, to) for e in gearbox.event if (to := getattr(e, name)) is not None),
                key=lambda ramp: ramp[0],
            )
            for gearbox in gearboxes
        ]
        depth = max(map(len, ramps)) + 1
        padded = [own + [(np.inf, 0.0, 0.0)] * (depth - len(own)) for own in ramps]
        self._at_s, self._over_s, self._target = np.array(padded).T

    def at(self, time_s: Floats) -> Floats:
        value = np.broadcast_to(self._start, (len(time_s), len(self._start)))
        for index in range(len(self._at_s) - 1):
            since_s = np.minimum(time_s, self._at_s[index + 1]) - self._at_s[index]
            done = np.clip((since_s + 1e-6) / (self._over_s[index] + 1e-6), 0, 1)
            value = value + done * (self._target[index] - value)
        return value


class Schedule:
    def __init__(self, scenario: Scenario) -> None:
        gearboxes = scenario.gearbox
        self._start_hour = scenario.start_hour
        self._power_kw = _Ramps(gearboxes, "power_kw")
        self._speed_rpm = _Ramps(gearboxes, "speed_rpm")
        self._ambient_c = _Ramps(gearboxes, "ambient_c")
        self._health_pct = [
            _Ramps(gearboxes, name) for name in ("housing_pct", "cooler_pct", "pump_pct", "oil_pct")
        ]
        self._jams = [(slot, jam) for slot, g in enumerate(gearboxes) for jam in g.jam]
        self._speed_spread = per_gearbox(g.speed_spread_pct / 100 for g in gearboxes)
        self._works = np.array([[day not in g.days_off for g in gearboxes] for day in range(7)])
        self._spread = per_gearbox(g.power_spread_pct / 100 for g in gearboxes)
        self._hold_s = per_gearbox(g.power_hold for g in gearboxes)
        self._run_s = per_gearbox(g.run_for or DAY_S for g in gearboxes)
        self._cycle_s = self._run_s + per_gearbox(g.rest_for or 0 for g in gearboxes)
        self._shift_start_h, end_h = np.array([g.shift_hours or (0, 24) for g in gearboxes]).T
        self._shift_h = 24 - (self._shift_start_h - end_h) % 24
        self._swing_k = per_gearbox(g.ambient_swing_k for g in gearboxes)
        self._weather_k = per_gearbox(g.weather_k for g in gearboxes)
        keys = np.random.default_rng(scenario.seed).integers(2**62, size=(len(gearboxes), 2))
        for slot, gearbox in enumerate(gearboxes):
            if gearbox.seed is not None:
                keys[slot] = np.random.default_rng(gearbox.seed).integers(2**62, size=2)
        self._load_keys, self._weather_keys = keys.T

    def at(self, times_s: Floats) -> Conditions:
        time_s = times_s[:, np.newaxis]
        hour = self._start_hour + time_s / HOUR_S
        turn = time_s // self._hold_s
        pace = 1 + self._speed_spread * _chance(self._load_keys + _SPEED_KEY, turn)
        set_speed_rpm = self._speed_rpm.at(time_s) * pace
        shift, shift_h = np.divmod(hour - self._shift_start_h, 24)
        running = (
            (shift_h < self._shift_h)
            & np.take_along_axis(self._works, shift.astype(np.intp) % 7, axis=0)
            & (time_s % self._cycle_s < self._run_s)
            & (set_speed_rpm > 0)
        )
        level = 1 + self._spread * _chance(self._load_keys, turn)
        day, share = np.divmod(hour / 24, 1)
        today, tomorrow = (_chance(self._weather_keys, day + ahead) for ahead in (0, 1))
        housing, cooler, pump, oil = (ramps.at(time_s) / 100 for ramps in self._health_pct)
        power_kw = running * self._power_kw.at(time_s) * level * pace
        speed_rpm = running * set_speed_rpm
        conditions = Conditions(
            power_kw=power_kw,
            speed_rpm=speed_rpm,
            torque_nm=power_kw * 30_000 / np.pi / np.maximum(speed_rpm, 1),
            switched_on=running,
            set_speed_rpm=set_speed_rpm,
            ambient_c=self._ambient_c.at(time_s)
            + self._swing_k * np.cos(2 * np.pi * (hour - _WARMEST_HOUR) / 24)
            + self._weather_k * (today + share * (tomorrow - today)),
            housing_share=housing,
            cooler_share=cooler,
            pump_share=pump * np.minimum(2 * oil, 1),  # below half the fill it draws air
            oil_share=oil,
        )
        self._apply_jams(times_s, conditions)
        return conditions

    def since_start_s(self, times_s: Floats) -> Floats:
        """Since its shift or its cycle last began."""
        time_s = times_s[:, np.newaxis]
        shift_s = (self._start_hour * HOUR_S + time_s - self._shift_start_h * HOUR_S) % DAY_S
        in_shifts = self._shift_h < 24
        in_cycles = self._cycle_s > self._run_s
        since_s: Floats = np.minimum(
            np.where(in_shifts, shift_s, np.inf),
            np.where(in_cycles, time_s % self._cycle_s, np.inf),
        )
        return since_s

    def _apply_jams(self, times_s: Floats, now: Conditions) -> None:
        for slot, jam in self._jams:
            since_s = jam.since_s(times_s)
            rows = np.flatnonzero(~np.isnan(since_s) & now.switched_on[:, slot])
            done = np.minimum((since_s[rows] + 1e-6) / (jam.over + 1e-6), 1)
            at = (rows, slot)
            now.torque_nm[at] += done * (jam.torque_nm - now.torque_nm[at])
            now.speed_rpm[at] += done * np.minimum(jam.speed_rpm - now.speed_rpm[at], 0)
            now.power_kw[at] = now.torque_nm[at] * now.speed_rpm[at] / _NM_RPM_PER_KW


def _chance(keys: np.typing.NDArray[np.int64], counter: Floats) -> Floats:
    """Even between −1 and 1, and always the same for one key and counter (SplitMix64's mixer)."""
    mixed = (keys + counter.astype(np.int64)).view(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    result: Floats = mixed / 2.0**63 - 1
    return result
