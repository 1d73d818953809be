"""One [[gearbox]]."""

from datetime import date
from functools import cache
from typing import Any, Self

from pydantic import Field, model_validator

from monitor.settings.alarms import AlarmSettings
from monitor.settings.base import TopicName
from monitor.settings.unit import UnitSettings
from monitor.settings.wiring import WiringSettings


class GearboxSettings(WiringSettings, UnitSettings):
    id: TopicName = Field(description="Its name in topics and queries. Its history hangs on it.")
    name: str | None = Field(None, max_length=200, description="Any text, for people.")

    oil_changes_done: int = Field(0, ge=0, description="0 is a new gearbox on its running-in fill.")
    last_oil_change: date | None = Field(None, description="For a gearbox already in service.")
    oil_hours: float | None = Field(
        None, ge=0, description="Hours run from that change until monitoring began."
    )
    run_hours: float | None = Field(None, ge=0, description="Hours run before it was monitored.")
    oil_ageing_reference_c: float = Field(
        80.0, ge=30, le=150, description="Oil ages faster above this temperature."
    )
    oil_ageing_doubling_k: float = Field(10.0, ge=2, description="Ageing doubles per this rise.")

    running_above_rpm: float = Field(10.0, ge=0, description="It runs above this input speed.")
    running_above_kw: float | None = Field(
        None,
        ge=0,
        description="Without a speed, it runs above this power: 1 % of the motor's, or 0.05 kW.",
    )
    alarms: AlarmSettings = Field(default_factory=cache(AlarmSettings))

    @model_validator(mode="before")
    @classmethod
    def _a_last_change_ends_running_in(cls, data: Any) -> Any:
        given = isinstance(data, dict) and data.get("last_oil_change")
        return {"oil_changes_done": 1, **data} if given else data

    @model_validator(mode="after")
    def _a_last_change_has_hours(self) -> Self:
        if self.last_oil_change and self.oil_hours is None:
            raise ValueError(
                "last_oil_change needs oil_hours, the hours run since then. Add an estimate: "
                "working days × hours a day."
            )
        return self
