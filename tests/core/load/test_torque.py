import numpy as np
import pytest

from monitor.core.load.motor import NM_RPM_PER_KW
from tests.support.timeline import OK, ON, Timeline

LOADED = ("power_kw", "speed_rpm")
RPM = 1000.0


def power_kw(torque_nm, ratio=20):
    return np.array(torque_nm, dtype=float) / ratio * RPM / NM_RPM_PER_KW


def geared(spacing_s=1.0, **settings):
    return Timeline(LOADED, spacing_s, **{"ratio": 20, "efficiency": 1} | settings)


def test_output_torque_of_the_makers_example():
    timeline = geared().run(1, power_kw=2.46, speed_rpm=RPM)
    assert timeline.last("output_torque_nm") == pytest.approx(470, abs=0.5)


def test_without_a_speed_signal_the_nameplate_gives_the_torque():
    timeline = Timeline(["power_kw"], ratio=20, efficiency=0.9, motor={"rated_speed_rpm": RPM})
    assert timeline.run(1, power_kw=power_kw(500)).last("output_torque_nm") == 450
    assert timeline.last("speed_rpm") is None


def test_equivalent_torque_of_the_pds_example_across_a_restart():
    torque_nm = np.repeat([15000, 12000, 8500], [15, 35, 50])
    first = geared().run(power_kw=power_kw(torque_nm[:40]), speed_rpm=RPM)
    second = first.restarted(ratio=20, efficiency=1)
    second.run(power_kw=power_kw(torque_nm[40:]), speed_rpm=RPM)
    assert second.last("equivalent_torque_nm") == 12098.66
    assert second.fleet.load.spectrum.hours(0).sum() == pytest.approx(100 / 3600)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(("model", "expected_knm"), [(None, 39.28), ("PT2403L", 42.90)])
def test_yilmaz_drops_steps_under_half_of_the_result(model, expected_knm, order):
    torque_nm = np.repeat([48e3, 32e3, 28e3, 16e3, 5e3], [30, 22, 15, 10, 43])[::order]
    timeline = geared(model=model).run(power_kw=power_kw(torque_nm), speed_rpm=RPM)
    assert timeline.last("equivalent_torque_nm") / 1000 == pytest.approx(expected_knm, abs=0.01)


def test_the_spectrum_follows_a_corrected_ratio_and_exponent():
    first = geared().run(power_kw=power_kw([1000, 2000]), speed_rpm=RPM)
    second = first.restarted(ratio=40, efficiency=1, damage_exponent=1)
    assert second.run(1, power_kw=0, speed_rpm=0).last("equivalent_torque_nm") == 3000


def test_a_motor_start_is_no_torque_peak_but_a_jam_is():
    timeline = geared(max_torque_nm=2000).run(3, power_kw=0, speed_rpm=0)
    timeline.run(power_kw=power_kw([6000] * 4 + [1000] * 10), speed_rpm=RPM)
    assert not any(timeline.alarm("torque_high"))
    assert timeline.last("equivalent_torque_nm") == 1000
    timeline.run(power_kw=power_kw([1000, 2100, 1000]), speed_rpm=RPM)
    assert timeline.alarm("torque_high") == [OK, ON, ON]


@pytest.mark.parametrize("max_torque_nm", [2000, None])
def test_power_that_lags_the_speed_at_a_stop_is_no_torque_peak(max_torque_nm):
    timeline = geared(max_torque_nm=max_torque_nm)
    timeline.run(power_kw=power_kw([1000] * 3 + [0]), speed_rpm=[RPM, RPM, 40, 0])
    assert not any(timeline.alarm("torque_high"))
    assert timeline.last("equivalent_torque_nm") == 1000


def test_a_jam_that_drags_the_speed_down_shows_a_row_later():
    timeline = geared(max_torque_nm=2000).run(power_kw=power_kw(1000), speed_rpm=[RPM, 300, 300])
    assert timeline.alarm("torque_high") == [OK, OK, ON]


def test_load_from_before_a_long_gap_is_not_of_the_last_day():
    timeline = geared(60, nominal_torque_nm=1000).run(110, power_kw=5, speed_rpm=RPM)
    timeline.run(5, gap_s=3 * 86400, power_kw=0, speed_rpm=0)
    assert timeline.last("service_factor_available") is None


@pytest.mark.parametrize(("hours", "expected"), [(2, OK), (24, ON)])
def test_mechanical_overload_depends_on_the_real_duty(hours, expected):
    timeline = geared(3600, model="PT2403L", nominal_torque_nm=1000)
    day = np.arange(24) < hours
    timeline.run(power_kw=np.tile(power_kw(950 * day), 3), speed_rpm=np.tile(RPM * day, 3))
    assert timeline.alarm("mechanical_overload")[-1] == expected
    assert timeline.last("hours_per_day") == hours
    assert timeline.last("service_factor_available") == 1.05
    assert (timeline.last("service_factor_required") > 1.05) == expected


def test_service_factor_of_the_yilmaz_example():
    # 100 starts an hour, for as long as gives 4 running hours.
    runs = np.tile([0] + [1] * 2, 600)
    timeline = geared(12, model="PT2403L").run(power_kw=5.0 * runs, speed_rpm=RPM * runs)
    assert timeline.last("starts_per_hour") == 100
    assert timeline.run(600, power_kw=0, speed_rpm=0).last("service_factor_required") == 1.2


def test_rated_life_is_used_up_at_a_point_of_the_catalogues_curve():
    timeline = Timeline(LOADED, 3600, model="PD 113 S3", ratio=109.3, efficiency=1)
    n2_h, torque_nm = timeline.spec.load.life_curve[1]
    rpm = 109.3 * 10
    timeline.run(round(n2_h / 10), power_kw=torque_nm * 10 / NM_RPM_PER_KW, speed_rpm=rpm)
    assert timeline.last("rated_life_used_pct") == pytest.approx(100, abs=0.01)
