"""The part of a [[gearbox]] that says where its signals come from."""

from functools import cache
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from monitor.settings.base import Section, SharedSection
from monitor.settings.bus import BusSettings
from monitor.settings.signal import SignalSettings, UnitId

__all__ = ["BusSettings", "MotorSettings", "SignalsSettings", "WiringSettings"]


class MotorSettings(SharedSection):
    rated_power_kw: float | None = Field(None, gt=0, description="Shaft power on the nameplate.")
    rated_speed_rpm: float | None = Field(None, gt=0, description="Speed on the nameplate.")
    rated_current_a: float | None = Field(None, gt=0, description="Current on the nameplate.")
    no_load_current_a: float | None = Field(
        None, ge=0, description="Magnetising current, drawn uncoupled: 35 % of the rated one."
    )
    efficiency_pct: float | None = Field(
        None, ge=30, le=100, description="At rated load. Without it no losses are taken off."
    )

    @model_validator(mode="after")
    def _draws_more_under_load(self) -> Self:
        if self.rated_current_a and (self.no_load_current_a or 0) >= self.rated_current_a:
            raise ValueError("no_load_current_a must be below rated_current_a. Are they swapped?")
        return self


class SignalsSettings(SharedSection):
    oil_temp_c: SignalSettings | None = Field(None, description="The only one that is required.")
    ambient_c: SignalSettings | None = Field(None, description="The air around the gearbox.")
    oil_flow_l_min: SignalSettings | None = Field(None, description="Through pump or cooler.")
    power_kw: SignalSettings | None = Field(None, description="Shaft power into the gearbox.")
    speed_rpm: SignalSettings | None = Field(
        None, description="Of the input shaft or the motor, either way."
    )
    running: SignalSettings | None = Field(None, description="A switch: the motor runs.")
    flow_ok: SignalSettings | None = Field(None, description="A switch: the oil flows.")
    electrical_power_kw: SignalSettings | None = Field(None, description="Into the motor.")
    current_a: SignalSettings | None = Field(None, description="In one of the motor's phases.")
    load_pct: SignalSettings | None = Field(None, description="Of the motor's rated power.")
    motor_torque_nm: SignalSettings | None = Field(None, description="At the motor's shaft.")
    motor_torque_pct: SignalSettings | None = Field(None, description="Of its rated torque.")
    alive: SignalSettings | None = Field(
        None, description="A counter or a toggling bit, which shows that the PLC's program runs."
    )

    @field_validator("*", mode="before")
    @classmethod
    def _no_bare_number(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, int | float | str):
            is_ambient = info.field_name == "ambient_c"
            raise ValueError(
                'a signal says where to read: { address = 0, type = "int16", scale = 0.1 }.'
                + (" A fixed ambient_c goes above [gearbox.signals]." if is_ambient else "")
            )
        return value

    def given(self) -> dict[str, SignalSettings]:
        return {name: signal for name, signal in self if signal is not None}


class WiringSettings(Section):
    bus: str | None = Field(None, description="The name of a [[bus]]; needless if there is one.")
    unit: UnitId | None = Field(None, description="The device's Modbus address on that bus.")
    profile: str | None = Field(None, description="A device profile in place of a register list.")
    channel: int | None = Field(None, ge=1, description="The input of a profile that has several.")
    signals: SignalsSettings = Field(default_factory=SignalsSettings)
    motor: MotorSettings = Field(default_factory=cache(MotorSettings))
    frozen_after_s: float = Field(
        600.0,
        ge=0,
        description="A lively oil temperature that stands still for this much running time is "
        "frozen; a calm one gets up to 12 times as long. 0 turns the check off.",
    )
    alive_timeout_s: float = Field(
        10.0,
        gt=0,
        le=3600,
        description="When `alive` stands still this long, all values of its device are unknown.",
    )
