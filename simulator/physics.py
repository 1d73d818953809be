"""A gearbox's heat balance: two heat stores and a thermostatic cooler.

    losses → oil and gears → housing → air
                  └→ cooler → air

Heat flows are in units of the gearbox's losses at its thermal rating, where the oil settles at
90 °C in air of 20 °C. So one set of constants serves every size.
"""

from collections.abc import Sequence

import numpy as np

from simulator.base import Floats
from simulator.conditions import Conditions, per_gearbox
from simulator.scenario import RATED_SPEED_RPM, Cooler, Gearbox

MAX_STEP_S = 30.0  # keeps the explicit steps stable down to a time constant of 10 minutes

_RATED_OIL_C = 90.0
_RATED_RISE_K = 70.0
_OIL_OVER_HOUSING_K = 14.0
_HOUSING_RISE_K = _RATED_RISE_K - _OIL_OVER_HOUSING_K
_OIL_SHARE_OF_CAPACITY = 0.3
_CHURNING_SHARE = 0.12  # of the rated losses; the rest follows the load
_CHURNING_FALLS_K = 90.0  # thinner oil churns less: by a factor of e per this rise
_RADIATION_PER_K = 0.003  # a hotter housing sheds more heat per kelvin
_STILL_AIR_SHARE = 0.7  # the motor's fan stops with the gearbox
_DRY_FRICTION = 2.0  # what running dry adds to the losses that follow the load
_DRY_CONTACT = 0.5  # of the heat that oil would carry to the housing
_HOTTEST_C = 300.0  # no oil outlasts this, and the model is not meant for it


def _churning(speed_rpm: Floats) -> Floats:
    return _CHURNING_SHARE * (speed_rpm / RATED_SPEED_RPM) ** 1.5


def _thickness(oil_c: Floats | float) -> Floats:
    result: Floats = np.exp((_RATED_OIL_C - oil_c) / _CHURNING_FALLS_K)
    return result


def _friction(oil_share: Floats) -> Floats:
    return 1 + _DRY_FRICTION * (1 - oil_share) ** 2


def _oil_over_housing_k(oil_share: Floats) -> Floats:
    return _OIL_OVER_HOUSING_K / (1 - (1 - _DRY_CONTACT) * (1 - oil_share))


def _housing_loss(rise_k: Floats) -> Floats:
    """1 at the rated rise."""
    per_k = 1 / (_HOUSING_RISE_K * (1 + _RADIATION_PER_K * _HOUSING_RISE_K))
    return rise_k * (per_k + per_k * _RADIATION_PER_K * np.abs(rise_k))


class HeatBalance:
    def __init__(self, gearboxes: Sequence[Gearbox], ambient_c: Floats) -> None:
        coolers = [gearbox.cooler or Cooler(extra_kw=0) for gearbox in gearboxes]
        self._loss_per_kw = (1 - _CHURNING_SHARE) / per_gearbox(
            gearbox.thermal_rating_kw for gearbox in gearboxes
        )
        capacity = per_gearbox(gearbox.time_constant for gearbox in gearboxes) / _HOUSING_RISE_K
        self._oil_capacity = capacity * _OIL_SHARE_OF_CAPACITY
        self._housing_capacity = capacity - self._oil_capacity
        self._cooler_per_k = (
            per_gearbox(cooler.extra_kw for cooler in coolers) * self._loss_per_kw / _RATED_RISE_K
        )
        self._thermostat_c = per_gearbox(cooler.thermostat_c for cooler in coolers)
        self._band_k = per_gearbox(cooler.band_k for cooler in coolers)
        self._switched = np.array([cooler.control == "switch" for cooler in coolers])
        self._opening = np.zeros(len(gearboxes))

        given_c = per_gearbox(gearbox.start_oil_temp_c for gearbox in gearboxes)
        self._oil_c = np.where(np.isnan(given_c), ambient_c, given_c)
        self._housing_c = ambient_c + (self._oil_c - ambient_c) * _HOUSING_RISE_K / _RATED_RISE_K

    def advance(self, conditions: Conditions, step_s: float) -> tuple[Floats, Floats]:
        """The oil's temperature and the thermostat's opening (0 to 1) after each row's step."""
        running = conditions.speed_rpm > 0
        load_losses = conditions.power_kw * self._loss_per_kw * _friction(conditions.oil_share)
        churning = _churning(conditions.speed_rpm) * conditions.oil_share
        over_housing_k = _oil_over_housing_k(conditions.oil_share)
        airflow = conditions.housing_share * np.where(running, 1, _STILL_AIR_SHARE)
        oil_gain, housing_gain = step_s / self._oil_capacity, step_s / self._housing_capacity
        cooled_share = np.minimum(oil_gain * self._cooler_conductance(conditions) * running, 1)
        any_switched = self._switched.any()

        oil_c, housing_c, opening = self._oil_c, self._housing_c, self._opening
        oils_c, openings = np.empty_like(load_losses), np.empty_like(load_losses)
        for row, air_c in enumerate(conditions.ambient_c):
            passed_on = (oil_c - housing_c) / over_housing_k[row]
            made = load_losses[row] + churning[row] * _thickness(oil_c)
            shed = airflow[row] * _housing_loss(housing_c - air_c)
            uncooled_c = oil_c + oil_gain * (made - passed_on)
            full_drop_k = cooled_share[row] * (oil_c - air_c)
            # A valve's opening is solved for the step's end, or a narrow band would chatter.
            into_band = (uncooled_c - self._thermostat_c) / (self._band_k + np.abs(full_drop_k))
            if any_switched:
                closed = oil_c > self._thermostat_c - self._band_k * opening
                into_band = np.where(self._switched, closed, into_band)
            opening = np.minimum(np.maximum(into_band, 0), 1)
            oil_c = np.minimum(uncooled_c - opening * full_drop_k, _HOTTEST_C)
            housing_c = housing_c + housing_gain * (passed_on - shed)
            oils_c[row], openings[row] = oil_c, opening
        self._oil_c, self._housing_c, self._opening = oil_c, housing_c, opening
        return oils_c, openings

    def settling_power_kw(self, conditions: Conditions, oil_c: float) -> Floats:
        """The steady load, at the set speed, under which the oil would settle at `oil_c`."""
        rise_k = oil_c - conditions.ambient_c
        housing_rise_k = rise_k
        for _ in range(50):  # each round cuts the error, to less than half with a full fill
            shed = conditions.housing_share * _housing_loss(housing_rise_k)
            housing_rise_k = rise_k - _oil_over_housing_k(conditions.oil_share) * shed
        into_band = (oil_c - self._thermostat_c) / self._band_k
        opening = np.where(self._switched, into_band > 0, np.clip(into_band, 0, 1))
        cooled = self._cooler_conductance(conditions) * opening * rise_k
        churned = _churning(conditions.set_speed_rpm) * _thickness(oil_c) * conditions.oil_share
        loss_per_kw = self._loss_per_kw * _friction(conditions.oil_share)
        power_kw: Floats = np.maximum(shed + cooled - churned, 0) / loss_per_kw
        return power_kw

    def _cooler_conductance(self, conditions: Conditions) -> Floats:
        # Heat transfer in a tube goes with the flow to the power of 0.8.
        return self._cooler_per_k * conditions.cooler_share * conditions.pump_share**0.8
