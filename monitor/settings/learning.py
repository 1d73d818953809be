"""The rules of the alarms that rest on what is learned."""

from pydantic import Field

from monitor.settings.rule import ClearDelay, Delay, Rule


class ForecastRule(Rule):
    delay_s: Delay = 30.0
    clear_delay_s: ClearDelay = 900.0
    within_minutes: float = Field(
        60.0, gt=0, le=240, description="Warn when the limit is expected this soon."
    )
    hold_within_k: float = Field(
        5.0, ge=0, description="Once raised, it stays while the oil is this near its limit."
    )


class CoolingRule(Rule):
    delay_s: Delay = 21_600.0
    excess_k: float = Field(
        5.0,
        ge=1,
        le=15,
        description="A lasting excess of this much is raised: when its mean reaches 80 % of it.",
    )
