"""The oil reads far cooler than its load and the air allow, so the true heat may be hidden."""

import numpy as np

from monitor.core.alarms.rule import Case, Condition, Rule
from monitor.core.facts import Facts

CLEAR_SHARE = 0.4  # of the allowed shortfall


class OilTooCool(Rule):
    kind = "oil_too_cool"
    severity = "warning"
    title = "Oil reads too cool"
    unit = "°C"

    def judge(self, facts: Facts) -> Condition:
        warmth, learned, oil_c = facts.warmth, facts.learned, facts.observed.oil_temp_c
        lasting_k, allowed_k = learned.lasting_shortfall_k, learned.allowed_shortfall_k
        # Under light load the mean stands still, and is no news.
        below_usual = (lasting_k > allowed_k) & (learned.shortfall_k > CLEAR_SHARE * allowed_k)
        raises = warmth.too_cool | below_usual
        clears = warmth.warm_enough & ~raises & ~(lasting_k > CLEAR_SHARE * allowed_k)
        return Condition(
            raises=raises,
            clears=clears,
            known=raises | (~np.isnan(oil_c) & facts.trust.stand_ins.running & ~warmth.warming),
            value=oil_c,
            limit=np.full(len(self.specs), np.nan),
            pending=warmth.has_fallen | (learned.shortfall_k > 2 * allowed_k),
            unwatched=facts.model_inputs_lost,
        )

    def message(self, case: Case) -> str:
        facts = case.facts
        if facts.warmth.too_cool[case.row, case.slot]:
            finding = (
                f"although it runs in air of {case.at(facts.observed.ambient_c):.0f} °C. It "
                "should be much warmer"
            )
        else:
            finding = (
                f"{case.at(facts.learned.shortfall_k):.0f} K cooler than is usual at this load"
            )
        return (
            f"The oil reads {case.value:.1f} °C, {finding}. Measure it by hand. Check that the "
            "probe is in its well, the oil level, and the scale in the settings. If the cooling "
            f"was repaired or improved, run: gearmon relearn {case.spec.id}"
        )
