"""Where a gearbox's signals come from."""

from pydantic import Field

from monitor.settings.base import Section


class MotorSettings(Section):
    rated_power_kw: float | None = Field(None, gt=0, description="Shaft power on the nameplate.")
    rated_speed_rpm: float | None = Field(None, gt=0, description="Speed on the nameplate.")


class BusSettings(Section):
    name: str
    url: str


class WiringSettings(Section):
    motor: MotorSettings = Field(default_factory=MotorSettings)
