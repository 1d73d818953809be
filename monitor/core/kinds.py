"""Every kind of alarm, in the order in which a state lists them."""

from monitor.core.alarms.rule import Rule
from monitor.core.learning.cooling_degraded import CoolingDegraded
from monitor.core.learning.oil_temp_forecast import OilTempForecast
from monitor.core.load.mechanical_overload import MechanicalOverload
from monitor.core.load.rated_life_ending import RatedLifeEnding
from monitor.core.load.speed_high import SpeedHigh
from monitor.core.load.torque_high import TorqueHigh
from monitor.core.oil.cold_start import ColdStart
from monitor.core.oil.oil_change import OilChangeDue, OilChangeOverdue
from monitor.core.oil.oil_flow_low import OilFlowLow
from monitor.core.thermal.ambient_out_of_range import AmbientOutOfRange
from monitor.core.thermal.oil_temp_high import OilTempHigh
from monitor.core.thermal.oil_temp_warning import OilTempWarning
from monitor.core.thermal.oil_too_cool import OilTooCool
from monitor.core.thermal.thermal_overload import ThermalOverload
from monitor.core.trust.signals_disagree import SignalsDisagree
from monitor.core.trust.unknown_values import DeviceOffline, SensorFault

RULES: tuple[type[Rule], ...] = (
    OilTempHigh,
    OilTempWarning,
    OilTempForecast,
    ThermalOverload,
    OilFlowLow,
    CoolingDegraded,
    OilChangeDue,
    OilChangeOverdue,
    TorqueHigh,
    SpeedHigh,
    MechanicalOverload,
    ColdStart,
    AmbientOutOfRange,
    SensorFault,
    DeviceOffline,
    OilTooCool,
    SignalsDisagree,
    RatedLifeEnding,
)
KINDS = tuple(rule.kind for rule in RULES)
SEVERITY = {rule.kind: rule.severity for rule in RULES}
TITLES = {rule.kind: rule.title for rule in RULES}
UNITS = {rule.kind: rule.unit for rule in RULES}
