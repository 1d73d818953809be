"""[alarms] for the site, and [gearbox.alarms] for one gearbox: every threshold and delay."""

from pydantic import Field

from monitor.settings.base import SharedSection
from monitor.settings.learning import CoolingRule, ForecastRule
from monitor.settings.rule import ClearDelay, Delay, Rule


class TemperatureRule(Rule):
    deadband_k: float = Field(3.0, ge=0, le=20, description="It clears this far from its limit.")


class ShareRule(Rule):
    deadband_pct: float = Field(5.0, ge=0, le=50, description="It clears this far from its limit.")


class OilTempHighRule(TemperatureRule):
    delay_s: Delay = 2.0


class OilTempWarningRule(TemperatureRule):
    delay_s: Delay = 60.0
    within_k: float = Field(10.0, ge=0, description="Warn this near the oil limit.")


class ThermalOverloadRule(ShareRule):
    mean_over_s: float = Field(600.0, ge=1, le=3600, description="Power is averaged this long.")


class OilFlowLowRule(ShareRule):
    delay_s: Delay = 15.0
    clear_delay_s: ClearDelay = 5.0
    above_thermostat_k: float = Field(
        5.0, ge=0, description="Flow is expected from this far above a thermostat's start."
    )


class OilChangeDueRule(Rule):
    used_pct: float = Field(90.0, gt=0, description="Share of the oil's life that raises it.")


class OilChangeOverdueRule(Rule):
    used_pct: float = Field(100.0, gt=0, description="Share of the oil's life that raises it.")


class TorqueHighRule(ShareRule):
    clear_delay_s: ClearDelay = 10.0
    motor_start_s: float = Field(5.0, ge=0, description="Torque is not judged this long.")


class SpeedHighRule(ShareRule):
    clear_delay_s: ClearDelay = 10.0
    continuous_for_s: float = Field(600.0, ge=0, description="Allowed above continuous speed.")
    tolerance_pct: float = Field(1.0, ge=0, description="Allowed over the continuous speed.")


class MechanicalOverloadRule(ShareRule):
    min_running_s: float = Field(3600.0, ge=0, description="Running time needed in the last day.")


class ColdStartRule(TemperatureRule):
    delay_s: Delay = 2.0


class AmbientRule(Rule):
    delay_s: Delay = 2.0
    clear_delay_s: ClearDelay = 5.0
    deadband_k: float = Field(2.0, ge=0, le=20, description="It clears this far inside the range.")


class UnknownValueRule(Rule):
    delay_s: Delay = 10.0
    clear_delay_s: ClearDelay = 4.0  # under `flicker_s`, it would come and go with each lapse
    critical_within_k: float = Field(
        10.0, ge=0, description="Critical if the oil was last this near its limit."
    )


class OilTooCoolRule(Rule):
    delay_s: Delay = 1800.0
    least_k: float = Field(
        6.0, ge=2, le=50, description="A smaller shortfall from the learned reference is allowed."
    )


class SignalsDisagreeRule(Rule):
    delay_s: Delay = 15.0
    clear_delay_s: ClearDelay = 5.0


class RatedLifeRule(Rule):
    used_pct: float = Field(
        80.0, gt=0, le=100, description="Share of the rated life that raises it."
    )


class AlarmSettings(SharedSection):
    flicker_s: float = Field(
        4.0, ge=0, description="A condition that lapses for less than this keeps its delay."
    )
    sudden_drop_k: float = Field(
        5.0, gt=0, description="A fall this large clears nothing until it has lasted `flicker_s`."
    )
    oil_temp_high: OilTempHighRule = Field(default_factory=OilTempHighRule)
    oil_temp_warning: OilTempWarningRule = Field(default_factory=OilTempWarningRule)
    oil_temp_forecast: ForecastRule = Field(default_factory=ForecastRule)
    thermal_overload: ThermalOverloadRule = Field(default_factory=ThermalOverloadRule)
    oil_flow_low: OilFlowLowRule = Field(default_factory=OilFlowLowRule)
    cooling_degraded: CoolingRule = Field(default_factory=CoolingRule)
    oil_change_due: OilChangeDueRule = Field(default_factory=OilChangeDueRule)
    oil_change_overdue: OilChangeOverdueRule = Field(default_factory=OilChangeOverdueRule)
    torque_high: TorqueHighRule = Field(default_factory=TorqueHighRule)
    speed_high: SpeedHighRule = Field(default_factory=SpeedHighRule)
    mechanical_overload: MechanicalOverloadRule = Field(default_factory=MechanicalOverloadRule)
    cold_start: ColdStartRule = Field(default_factory=ColdStartRule)
    ambient_out_of_range: AmbientRule = Field(default_factory=AmbientRule)
    sensor_fault: UnknownValueRule = Field(default_factory=UnknownValueRule)
    device_offline: UnknownValueRule = Field(default_factory=UnknownValueRule)
    oil_too_cool: OilTooCoolRule = Field(default_factory=OilTooCoolRule)
    signals_disagree: SignalsDisagreeRule = Field(default_factory=SignalsDisagreeRule)
    rated_life_ending: RatedLifeRule = Field(default_factory=RatedLifeRule)
