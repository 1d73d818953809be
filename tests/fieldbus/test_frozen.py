import numpy as np
import pytest

from monitor.core.blocks import SIGNAL_INDEX, SIGNALS
from monitor.fieldbus.frozen import FrozenCheck
from tests.support.polling import OIL, gearbox, wiring

STEP_S = 10
HOUR = 360
LIVELY = np.round(65.3 + np.random.default_rng(2).normal(0, 0.1, HOUR), 1).tolist()


def minutes_until_frozen(temperatures, probe=OIL, load=None, **settings):
    wired = wiring([gearbox(signals={"oil_temp_c": probe}, **settings)])
    check = FrozenCheck(wired.gearboxes, wired.points[0])
    values = np.full((len(SIGNALS), 1), np.nan)
    for name, number in ({"speed_rpm": -1450} if load is None else load).items():
        values[SIGNAL_INDEX[name]] = number
    for row, temperature in enumerate(temperatures):
        values[SIGNAL_INDEX["oil_temp_c"]] = temperature
        if check.step(values, STEP_S)[0]:
            return row * STEP_S / 60
    return None


@pytest.mark.parametrize("load", [{"speed_rpm": -1450}, {"running": 1}, {"current_a": 12}])
def test_a_lively_sensor_that_stops_is_found_within_a_quarter_hour(load):
    assert 70 <= minutes_until_frozen(LIVELY + [65.3] * HOUR, load=load) <= 75


def test_one_that_never_moved_gets_two_hours():
    assert minutes_until_frozen([65.3] * 3 * HOUR) == pytest.approx(120, abs=1)


def test_gaps_do_not_count_as_movement():
    assert minutes_until_frozen(LIVELY + [65.3, np.nan] * HOUR) is not None


@pytest.mark.parametrize(
    "load",
    [{"speed_rpm": 0, "current_a": 5}, {"running": 0, "speed_rpm": 50}, {"power_kw": 0.1}, {}],
)
def test_quiet_unless_the_gearbox_surely_runs(load):
    assert minutes_until_frozen(LIVELY + [21.3] * 3 * HOUR, load=load) is None


@pytest.mark.parametrize(
    ("start", "probe"),
    [
        ([], {"address": 0, "type": "int16"}),
        ([], {"address": 0, "type": "float32"}),
        ([64.0, 64.5] * 50, OIL),
    ],
)
def test_quiet_on_a_coarse_sensor(start, probe):
    assert minutes_until_frozen(start + [65.0] * 3 * HOUR, probe) is None


def test_quiet_while_a_noiseless_sensor_settles():
    minutes = np.arange(7 * HOUR) * STEP_S / 60
    assert minutes_until_frozen(np.round(70.02 - 50 * np.exp(-minutes / 60), 1)) is None


def test_a_temperature_above_the_limit_is_never_hidden():
    assert minutes_until_frozen(LIVELY + [95.3] * 3 * HOUR) is None


def test_it_can_be_turned_off():
    assert minutes_until_frozen(LIVELY + [65.3] * 3 * HOUR, frozen_after_s=0) is None
