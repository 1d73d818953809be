"""One [[gearbox]]."""

from datetime import date

from pydantic import Field

from monitor.settings.alarms import AlarmSettings
from monitor.settings.base import TopicName
from monitor.settings.unit import UnitSettings
from monitor.settings.wiring import WiringSettings


class GearboxSettings(WiringSettings, UnitSettings):
    id: TopicName = Field(description="Its name in topics and queries. Its history hangs on it.")
    name: str | None = Field(None, max_length=200, description="Any text, for people.")

    oil_changes_done: int = Field(0, ge=0, description="0 is a new gearbox on its running-in fill.")
    last_oil_change: date | None = Field(None, description="For a gearbox already in service.")
    oil_hours: float | None = Field(None, ge=0, description="Hours run since that change.")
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
    alarms: AlarmSettings = Field(default_factory=AlarmSettings)
