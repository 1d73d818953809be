"""What an oil cooler is worth in input power, and which one an overload needs.

A gearbox turns `constant` kcal/h into heat per kW that goes in. To carry P kW above its rating:
    heat in kW     = P × constant / 860
    flow in l/min  = P × constant × 0.07 / (the oil's drop in K across the cooler)
"""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Floats, column
from monitor.core.spec import Cooler, Cooling

KCAL_PER_KWH = 860.0
L_MIN_K_PER_KCAL_H = 0.07


def cooler_needed(cooling: Cooling, excess_kw: float) -> tuple[float, float]:
    """Heat in kW and flow in l/min for this much power above the uncooled rating.

    >>> [round(figure, 3) for figure in cooler_needed(Cooling(constant=62), 30 - 10.69)]
    [1.392, 2.794]
    """
    if excess_kw <= 0:
        return 0.0, 0.0
    kcal_h = excess_kw * (cooling.constant or np.nan)
    return kcal_h / KCAL_PER_KWH, kcal_h * L_MIN_K_PER_KCAL_H / cooling.oil_drop_k


class CoolerCredit:
    """The input power that each fitted cooler adds to its gearbox's rating."""

    def __init__(self, coolings: Sequence[Cooling]) -> None:
        coolers = [cooling.fitted or Cooler("", None, None, 1.0) for cooling in coolings]
        self._rated_flow_l_min = column(cooler.flow_l_min for cooler in coolers)
        self._rated_rise_k = column(cooler.rated_rise_k for cooler in coolers)
        self._water_c = column(cooler.water_c for cooler in coolers)
        self._capacity_kw = column(cooler.capacity_kw for cooler in coolers) * np.where(
            np.isnan(self._water_c), column(cooling.altitude_factor for cooling in coolings), 1.0
        )
        self._oil_limit_c = column(cooling.oil_limit_c for cooling in coolings)
        self._oil_drop_k = column(cooling.oil_drop_k for cooling in coolings)
        self._constant = column(cooling.constant for cooling in coolings)
        self._min_flow_l_min = column(cooling.min_flow_l_min for cooling in coolings)
        self._rests_below_c = column(cooling.rests_below_c for cooling in coolings)
        self._watched = np.array([bool(c.fitted and c.flow_is_measured) for c in coolings], bool)

    def supported_flow_l_min(
        self, oil_temp_c: Floats, oil_flow_l_min: Floats, flow_ok: Floats, running: Floats
    ) -> Floats:
        """The flow to count on: none that is unknown or too low, and all of a resting cooler's.

        Infinite where a switch vouches for a cooler whose rated flow is unknown.
        """
        full = np.where(np.isnan(self._rated_flow_l_min), np.inf, self._rated_flow_l_min)
        flow = np.where(oil_flow_l_min >= self._min_flow_l_min, np.fmin(oil_flow_l_min, full), 0.0)
        flow = np.where(np.isnan(oil_flow_l_min) & (flow_ok == 1), full, flow)
        flow = np.where(flow_ok == 0, 0.0, flow)
        resting = (running == 0) | (oil_temp_c < self._rests_below_c)
        return np.where(self._watched, np.where(resting, full, flow), 0.0)

    def kw(self, flow_l_min: Floats, ambient_c: Floats, stated_gain_kw: Floats) -> Floats:
        """`stated_gain_kw` is the cooled rating over the uncooled one, where the user gave it."""
        water_cooled = ~np.isnan(self._water_c)
        # The rating is the power that brings the oil to its limit, so the cooler works from there.
        rise_k = np.maximum(self._oil_limit_c - np.where(water_cooled, self._water_c, ambient_c), 0)
        derating = np.minimum(rise_k / self._rated_rise_k, 1.0)
        drop_k = np.clip(rise_k, 1e-9, self._oil_drop_k)
        heat_kcal_h = np.minimum(
            self._capacity_kw * derating * KCAL_PER_KWH, flow_l_min * drop_k / L_MIN_K_PER_KCAL_H
        )
        flow_share = np.nan_to_num(flow_l_min / self._rated_flow_l_min, nan=1.0) * (flow_l_min > 0)
        # A stated rating follows the ambient by itself, but knows nothing of warmer water.
        stated_kw = stated_gain_kw * flow_share * np.where(water_cooled, derating, 1.0)
        credit_kw = np.where(np.isnan(stated_gain_kw), heat_kcal_h / self._constant, stated_kw)
        return np.fmax(credit_kw, 0.0)
