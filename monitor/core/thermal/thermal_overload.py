"""The load leaves more heat than the gearbox can shed.

The thermal rating is about heat, so a short peak on cool oil is no overload. Any of these is:

- The load, weighed by the heat that it leaves over half an hour, is above the rating.
- The oil is near its limit or unknown, and the mean load of 10 minutes is above the rating.
- The mean load of 2 minutes is nearly twice the rating.
"""

import math
from collections.abc import Sequence

import numpy as np

from monitor.core.alarms.recurrence import Recurrence
from monitor.core.alarms.rule import OVERLOAD, PUMP, Case, Condition, Rule
from monitor.core.arrays import HOUR_S
from monitor.core.facts import Facts
from monitor.core.load.motor import has_power
from monitor.core.spec import GearboxSpec, figures
from monitor.core.thermal.explanation import cure
from monitor.core.thermal.load_heat import LoadHeat

GROSS_TIMES_RATING = 1.9
HOT_WITHIN_K = 15.0  # of the oil limit
COMES_BACK_WITHIN_S = 3 * HOUR_S  # a batch that overloads in every cycle is one alarm


class ThermalOverload(Rule):
    kind = "thermal_overload"
    severity = "warning"
    title = "Load above the thermal rating"
    unit = "kW"

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        super().__init__(specs)
        self._heat = LoadHeat(specs, self.setting("mean_over_s"))
        self._hot_c = figures(specs, "highest_reading_c") - HOT_WITHIN_K
        self._recurrence = Recurrence(len(specs), COMES_BACK_WITHIN_S)
        self._clear_share = 1 - self.setting("deadband_pct") / 100

    def applies(self, spec: GearboxSpec) -> bool:
        return has_power(spec) and not math.isnan(spec.thermal.usual_kw)

    def judge(self, facts: Facts) -> Condition:
        stand_ins, thermal = facts.trust.stand_ins, facts.thermal
        rating_kw, load = thermal.judged_rating_kw, self._heat.step(facts)
        above = stand_ins.running & (stand_ins.power_kw > rating_kw)
        may_be_hot = ~(facts.observed.oil_temp_c < self._hot_c) | facts.warmth.too_cool
        gross_kw = np.maximum(GROSS_TIMES_RATING * thermal.lasting_rating_kw, rating_kw)
        # At rest the mean narrows to the last moments of the run, which were judged already.
        too_much = stand_ins.running & (load.mean_kw > rating_kw) & (may_be_hot | (load.heat > 1))
        is_gross = above & (load.short_mean_kw > gross_kw)
        raises = too_much | is_gross

        is_light = (load.mean_kw < rating_kw * self._clear_share) & ~is_gross
        relieved = is_light | load.rested
        at_rest = facts.observed.running == 0
        measured = ~np.isnan(load.mean_kw + rating_kw + stand_ins.power_kw)
        # Where nothing is known of the air, a load may be too high although it seems not.
        air_unknown = np.isnan(stand_ins.ambient_c) & np.isnan(thermal.thermal_rating_kw)
        return Condition(
            raises=raises,
            clears=relieved & ~self._recurrence.is_expected(raises, relieved, facts.delay_step_s),
            known=raises | measured | (relieved & at_rest),
            value=np.where(
                too_much, load.mean_kw, np.where(is_gross, load.short_mean_kw, load.mean_kw)
            ),
            limit=rating_kw,
            pending=above & ~facts.usage.starting,
            unwatched=~at_rest & (np.isnan(stand_ins.power_kw) | air_unknown),
        )

    def cause(self, case: Case) -> str:
        has_lost_cooler = case.spec.thermal.cooling.fitted and case.cause_of_heat == PUMP
        return PUMP if has_lost_cooler else OVERLOAD

    def message(self, case: Case) -> str:
        facts = case.facts
        # The mean has only just passed the rating: the cure must suit where it is going.
        power_kw = float(np.fmax(case.value, case.at(facts.trust.stand_ins.power_kw)))
        ambient_c = case.at(facts.thermal.judged_ambient_c)
        # After a rest the duty is low, but a run that goes on and on will end at 100 %.
        goes_on = case.at(facts.usage.starts_per_hour) <= 1
        duty_pct = 100.0 if goes_on else case.at(facts.usage.duty_pct)
        assumed = ""
        if math.isnan(case.at(facts.thermal.thermal_rating_kw)):
            assumed += f" The ambient temperature is unknown, so {ambient_c:.0f} °C is assumed."
        if math.isnan(case.at(facts.observed.power_kw)):
            assumed += " The power is unknown, so it is estimated from the other signals."
        return (
            f"The mean load of {case.value:.1f} kW is above the thermal rating of {case.limit:.1f} "
            f"kW.{assumed} {cure(case.spec.thermal, power_kw, ambient_c, duty_pct)}"
        )
