"""The least that the oil must warm up under its load, by the thermal rating alone.

At its rating a gearbox brings its oil to the limit, so in the long run

    rise above the air = (limit − air) × power / rating

Ratings are cautious, and wind or a low speed cools more. So only a small part of that is demanded.
"""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import HOUR_S, Bools, Floats, column, fade, known_or, previous, timer
from monitor.core.blocks import Snapshot
from monitor.core.facts import Observed, ThermalState, Trust, Warmth
from monitor.core.spec import GearboxSpec, figures
from monitor.core.thermal.sudden_cooling import SuddenCooling

RATED_OIL_C = 90.0
# A gearbox warms up no more slowly than the first, and cools no faster than the second.
TIME_CONSTANTS_S = np.array([3 * HOUR_S, HOUR_S / 4])
TOO_COOL_SHARE = 0.2  # of the expected rise
WARM_SHARE = 0.35
LEAST_EXPECTED_K = 15.0
WARM_K = 5.0
UNRATED_COOLER_SHARE = 0.3  # of the rise, behind a cooler that has no thermostat
BELOW_AIR_K = 8.0
WARM_UP_S = 1800.0  # oil that stood through a cold night may start below the air
WARMING_K = 1.5  # above the mean of that time
# A fixed ambient is often the hottest day's. The real air is taken to be this much cooler, no
# warmer than a room, and for the test against the air alone cooler still.
FIXED_DOUBT_K, ROOM_C = 10.0, 20.0


class ExpectedWarmth:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        coolers = [spec.thermal.cooling.fitted for spec in specs]
        thermostat_c = figures(specs, "thermostat_c")
        self._rated_c = np.minimum(figures(specs, "settings.oil_limit_c"), RATED_OIL_C)
        self._thermostat_c = known_or(thermostat_c, np.inf)
        always_cooled = np.array([bool(cooler) for cooler in coolers]) & np.isnan(thermostat_c)
        self._share = np.where(always_cooled, UNRATED_COOLER_SHARE, 1.0)
        self._water_c = column(cooler.water_c if cooler else None for cooler in coolers)
        is_fixed = np.array(["ambient_c" not in spec.signals for spec in specs])
        self._doubt_k = FIXED_DOUBT_K * is_fixed
        self._warmest_c = known_or(self._water_c, np.where(is_fixed, ROOM_C, np.inf))
        self._below_air_k = BELOW_AIR_K + self._doubt_k
        self._mean_rise_k: Floats = np.zeros(len(specs))
        self._had_rise: Bools = np.zeros(len(specs), dtype=bool)
        self._least_expected_k = LEAST_EXPECTED_K * (1 + is_fixed)
        self._has_no_air = is_fixed & np.isnan(figures(specs, "settings.ambient_c"))
        self._below_air_s: Floats = np.zeros(len(specs))
        self.memory: Snapshot = {"expected_rise_k": np.zeros((len(specs), len(TIME_CONSTANTS_S)))}
        self._sudden_cooling = SuddenCooling(len(specs))
        self.memory |= self._sudden_cooling.memory

    def step(self, observed: Observed, trust: Trust, thermal: ThermalState) -> Warmth:
        steady_k = self._steady_rise_k(trust, thermal)
        kept = np.exp(-observed.step_s[:, None, None] / TIME_CONSTANTS_S)
        seen_k = np.fmax(steady_k, 0.0) * (observed.observed_s[:, None] > 0)
        lagging_k = fade(self.memory["expected_rise_k"], kept, (1 - kept) * seen_k[..., None])
        self.memory["expected_rise_k"][:] = lagging_k[-1]
        expected_k = lagging_k.min(axis=-1)

        running = observed.running == 1
        coolest_c = np.minimum(observed.ambient_c - self._doubt_k, self._warmest_c)
        rise_k = observed.oil_temp_c - coolest_c
        below_air = running & (rise_k < -self._below_air_k)
        below_air_s = timer(
            self._below_air_s,
            observed.observed_s[:, None] * below_air,
            rise_k >= -self._below_air_k,
        )
        self._below_air_s = below_air_s[-1]
        under_load = running & (expected_k >= self._least_expected_k)
        too_cool = under_load & (rise_k < TOO_COOL_SHARE * expected_k)
        too_cool |= below_air & (below_air_s >= WARM_UP_S)
        warm_k = np.where(np.isnan(steady_k), -2.0, np.maximum(WARM_SHARE * expected_k, WARM_K))
        warming = self._is_warming(rise_k, observed.step_s[:, None])
        has_fallen = self._sudden_cooling.step(observed, trust)
        warm_enough = self._has_no_air | (running & (rise_k >= warm_k))
        return Warmth(under_load, too_cool & ~warming, too_cool & warming, has_fallen, warm_enough)

    def _is_warming(self, rise_k: Floats, step_s: Floats) -> Bools:
        known = ~np.isnan(rise_k)
        kept = np.exp(-step_s / WARM_UP_S) * previous(self._had_rise, known)
        mean_k = fade(self._mean_rise_k, kept, (1 - kept) * known_or(rise_k, 0.0))
        self._mean_rise_k, self._had_rise = mean_k[-1], known[-1]
        return rise_k - mean_k > WARMING_K

    def _steady_rise_k(self, trust: Trust, thermal: ThermalState) -> Floats:
        air_c = thermal.judged_ambient_c
        load_share = np.minimum(trust.stand_ins.power_kw / thermal.judged_rating_kw, 1.0)
        uncooled_k = (self._rated_c - air_c) * load_share * trust.stand_ins.running
        rise_k: Floats = self._share * np.minimum(uncooled_k, self._thermostat_c - air_c)
        return rise_k
