from types import SimpleNamespace

import numpy as np
import pytest

from monitor.core.blocks import SIGNAL_INDEX, SIGNALS
from monitor.core.load.motor import MotorLoad
from monitor.settings.wiring import WiringSettings
from tests.support.timeline import Timeline

NAN = np.nan
MOTOR = {"rated_power_kw": 15, "rated_speed_rpm": 1460, "rated_current_a": 29, "efficiency_pct": 90}
CASES = [
    ({"power_kw": -7.5}, MOTOR, -7.5),
    ({"power_kw": NAN, "current_a": 29}, MOTOR, NAN),
    ({"current_a": 29}, MOTOR, 15),
    ({"current_a": 0.421 * 29}, MOTOR, 3.75),
    ({"current_a": 10}, MOTOR, 0),
    ({"current_a": 0}, MOTOR, 0),
    ({"current_a": NAN}, MOTOR, NAN),
    ({"current_a": 14.5}, MOTOR | {"no_load_current_a": 14.5}, 0),
    ({"current_a": 14.5}, MOTOR | {"no_load_current_a": 0}, 7.5),
    ({"current_a": 29, "speed_rpm": -730}, MOTOR, 7.5),
    ({"current_a": 29, "speed_rpm": 2000}, MOTOR, 15),
    ({"current_a": 29}, {}, NAN),
    ({"load_pct": 50}, MOTOR, 7.5),
    ({"electrical_power_kw": 15 / 0.9}, MOTOR, 15),
    ({"electrical_power_kw": -15 / 0.9}, MOTOR, -15),
    ({"electrical_power_kw": 0.3}, MOTOR, 0),
    ({"electrical_power_kw": 10}, {"efficiency_pct": 90}, 9),
    ({"electrical_power_kw": 10, "current_a": 29}, {"rated_power_kw": 15}, 10),
    ({"motor_torque_nm": 100, "speed_rpm": 955}, {}, 10),
    ({"motor_torque_nm": -100, "speed_rpm": -955}, {}, 10),
    ({"motor_torque_nm": 100, "speed_rpm": NAN}, MOTOR, NAN),
    ({"motor_torque_nm": 98.1}, MOTOR, 15),
    ({"motor_torque_pct": 50, "speed_rpm": 730}, MOTOR, 3.75),
    ({"motor_torque_pct": 50}, MOTOR, 7.5),
    ({"motor_torque_pct": 50, "electrical_power_kw": 4}, {}, 4),
    ({}, MOTOR, NAN),
]


def fleet(cases):
    values = np.full((len(SIGNALS), 2, len(cases)), NAN)
    specs = []
    for slot, (signals, motor, *_) in enumerate(cases):
        for name, number in signals.items():
            values[SIGNAL_INDEX[name], :, slot] = number
        specs.append(SimpleNamespace(signals=set(signals), settings=WiringSettings(motor=motor)))
    return MotorLoad(specs), values


def test_every_form_of_load_in_one_fleet():
    motors, values = fleet(CASES)
    power_kw = motors.shaft(values, values[SIGNAL_INDEX["speed_rpm"]]).power_kw
    assert power_kw[1] == pytest.approx([case[2] for case in CASES], abs=0.01, nan_ok=True)


def test_the_measured_speed_is_published_with_its_sign():
    assert Timeline(["speed_rpm"]).run(1, speed_rpm=-1450).last("speed_rpm") == -1450


def test_a_motor_without_load_is_still_energised():
    currents = [(9, MOTOR), (0.3, MOTOR), (NAN, MOTOR), (0.3, {}), (0, {})]
    motors, values = fleet([({"current_a": amperes}, motor) for amperes, motor in currents])
    np.testing.assert_array_equal(
        motors.shaft(values, values[SIGNAL_INDEX["speed_rpm"]]).energised[0], [1, 0, NAN, 1, 0]
    )
