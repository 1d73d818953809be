"""The rules of the alarms that rest on what is learned."""

from pydantic import Field

from monitor.settings.rule import Rule


class ForecastRule(Rule):
    within_minutes: float = Field(60.0, gt=0, description="Warn when the limit is this near.")


class CoolingRule(Rule):
    excess_k: float = Field(5.0, gt=0, description="A lasting excess of this much is raised.")
