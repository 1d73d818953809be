"""The thermal rating: a base figure times the maker's factors, plus what a cooler adds."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import Floats, known_or
from monitor.core.facts import Observed, ThermalState, Trust
from monitor.core.grids import UNKNOWN, GridProducts
from monitor.core.spec import GearboxSpec, figures
from monitor.core.thermal.cooler import CoolerCredit

USUAL_AMBIENT_C = 20.0  # for an alarm, where nothing at all is known of the air


class ThermalRating:
    """An unknown duty counts as 100 %."""

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._specs = [spec.thermal for spec in specs]
        self._oil_limit_c = figures(specs, "settings.oil_limit_c")
        self._uncooled = GridProducts([[term.grid for term in s.terms] for s in self._specs])
        self._credit = self._cooled = None
        if any(spec.cooling.fitted for spec in self._specs):
            self._credit = CoolerCredit([spec.cooling for spec in self._specs])
        if any(spec.cooled for spec in self._specs):
            self._cooled = GridProducts(
                [[term.grid for term in spec.cooled] or [UNKNOWN] for spec in self._specs]
            )

    def step(self, observed: Observed, trust: Trust, duty_pct: Floats) -> ThermalState:
        rating_kw = judged_kw = self.rate(observed, duty_pct)
        judged_ambient_c = known_or(trust.stand_ins.ambient_c, USUAL_AMBIENT_C)
        in_judged_air = observed._replace(ambient_c=judged_ambient_c)
        if np.isnan(observed.ambient_c).any():
            judged_kw = self.rate(in_judged_air, duty_pct)
        lasting_kw = judged_kw
        if (trust.stand_ins.power_kw > judged_kw).any():
            lasting_kw = self.rate(in_judged_air, np.full_like(duty_pct, 100.0))
        margin_kw = rating_kw - observed.power_kw
        margin_k = self._oil_limit_c - observed.oil_temp_c
        return ThermalState(
            oil_limit_c=self._oil_limit_c,
            temp_margin_k=np.where(trust.oil_temp_saturated, np.nan, margin_k),
            thermal_rating_kw=rating_kw,
            thermal_margin_kw=margin_kw,
            thermal_margin_pct=100.0 * margin_kw / rating_kw,
            judged_rating_kw=judged_kw,
            lasting_rating_kw=lasting_kw,
            judged_ambient_c=judged_ambient_c,
        )

    def rate(self, observed: Observed, duty_pct: Floats) -> Floats:
        ambient_c, duty_pct = observed.ambient_c, np.fmin(duty_pct, 100.0)
        rating_kw = self._uncooled.at(ambient_c, duty_pct)
        if self._credit is None:
            return rating_kw
        flow_l_min = self._credit.supported_flow_l_min(
            observed.oil_temp_c, observed.oil_flow_l_min, observed.flow_ok, observed.running
        )
        cooled_kw = self._cooled.at(ambient_c, duty_pct) if self._cooled else np.nan
        return rating_kw + self._credit.kw(flow_l_min, ambient_c, cooled_kw - rating_kw)
