"""Troubles and duties of the plant, and the lies of its sensors."""

import numpy as np
import pytest

from simulator.base import DAY_S, HOUR_S
from simulator.devices import Devices
from simulator.plant import Plant
from simulator.scenario import Gearbox, Scenario, shipped

STEADY = {"power_spread_pct": 0, "ambient_c": 20, "ambient_swing_k": 0, "weather_k": 0}
SETTLED = {"power_kw": 15, "start_oil_temp_c": 90, "noise_k": 0, "noise_pct": 0}


def plant(**gearbox):
    return Plant(Scenario(gearbox=[Gearbox(id="a", **STEADY | gearbox)]))


def at(signals, row):
    return {name: values[row, 0] for name, values in signals.items()}


@pytest.mark.parametrize("speed_rpm", [0, 40])
def test_a_jam_keeps_its_torque_down_to_standstill(speed_rpm):
    jam = {"at": 10, "over": 4, "lasts": 20, "torque_nm": 400, "speed_rpm": speed_rpm}
    true = plant(jam=[jam]).run(40, 1).true
    before, half_way, jammed, after = (at(true, second - 1) for second in (9, 12, 20, 31))
    assert half_way["motor_torque_nm"] == pytest.approx((before["motor_torque_nm"] + 400) / 2)
    assert (jammed["motor_torque_nm"], jammed["running"]) == (400, 1)
    assert jammed["speed_rpm"] == speed_rpm
    assert jammed["power_kw"] == pytest.approx(400 * speed_rpm / 9549.3)
    assert (after["power_kw"], after["speed_rpm"]) == (8, 1450)


def test_a_motor_that_is_off_does_not_push_into_a_jam():
    true = plant(jam=[{"torque_nm": 400}], run_for=10, rest_for=10).run(15, 5).true
    assert true["motor_torque_nm"][:, 0].tolist() == [400, 0, 0]


def test_lost_oil_heats_it_and_starves_the_pump():
    full, low = (
        at(
            plant(power_kw=15, cooler={}, event=[{"at": 0, "oil_pct": pct}]).run(DAY_S, DAY_S).true,
            0,
        )
        for pct in (100, 20)
    )
    assert full["oil_temp_c"] < 70 < 100 < low["oil_temp_c"]
    assert low["oil_flow_l_min"] == pytest.approx(0.4 * 8)


def test_max_power_allows_for_lost_oil():
    lost = {"event": [{"at": 0, "oil_pct": 10}]}
    power_kw = plant(**lost).max_power_kw(np.ones(1)).item()
    oil_c = plant(power_kw=power_kw, **lost).run(DAY_S, DAY_S).true["oil_temp_c"].item()
    assert oil_c == pytest.approx(90, abs=0.1)


def test_days_off_come_every_week():
    running = plant(days_off=(2, 3), shift_hours=(6, 22)).run(10 * DAY_S, DAY_S).true["running"]
    assert running[:, 0].tolist() == [1, 0, 0, 1, 1, 1, 1, 1, 0, 0]


def test_a_varying_speed_keeps_the_torque():
    true = plant(speed_spread_pct=30).run(DAY_S, 1200).true
    assert 0.7 * 1450 < true["speed_rpm"].min() < 1200 < 1700 < true["speed_rpm"].max()
    assert true["motor_torque_nm"] == pytest.approx(8 * 9549.3 / 1450, rel=1e-5)


def test_only_the_meters_see_a_motors_inrush():
    trace = plant(run_for=10, rest_for=10, run_up=4, noise_pct=0).run(24, 2)
    assert trace.sensed["power_kw"][-2:, 0].tolist() == [20, 8]
    assert trace.sensed["speed_rpm"][-2:, 0].tolist() == [725, 1450]
    assert trace.true["power_kw"].max() == 8


def test_a_gearbox_with_its_own_seed_fares_the_same_among_others():
    own = Gearbox(id="a", seed=5)
    alone, among = (
        Plant(Scenario(gearbox=gearboxes)).run(HOUR_S, 60).sensed
        for gearboxes in ([own], [Gearbox(id="b"), own])
    )
    assert all((alone[name][:, 0] == among[name][:, 1]).all() for name in alone)


@pytest.mark.parametrize(
    ("fault", "shown_c"),
    [
        ({"kind": "slipped_probe"}, [90, 90, 45.7, 29.5, 90]),
        ({"kind": "slipped_probe", "share_pct": 50, "over": 0}, [90, 55, 55, 55, 90]),
        ({"kind": "offset", "value": -15}, [90, 75, 75, 75, 90]),
        ({"kind": "offset", "value": -10, "over": "2min"}, [90, 90, 85, 80, 90]),
        ({"kind": "wrong_scale", "value": 0.1}, [90, 9, 9, 9, 90]),
        ({"kind": "saturated", "value": 80}, [90, 80, 80, 80, 90]),
        ({"kind": "saturated", "value": 100}, [90] * 5),
        ({"kind": "stuck", "value": 85}, [90, 85, 85, 85, 90]),
        ({"kind": "broken_probe"}, [90, np.nan, np.nan, np.nan, 90]),
    ],
)
def test_a_probes_lie_leaves_the_truth_alone(fault, shown_c):
    trace = plant(**SETTLED, fault=[fault | {"at": 120, "lasts": 150}]).run(300, 60)
    assert trace.sensed["oil_temp_c"][:, 0] == pytest.approx(shown_c, abs=0.11, nan_ok=True)
    assert trace.true["oil_temp_c"] == pytest.approx(90, abs=0.01)


def test_a_stopped_plc_holds_every_register_anew_each_time():
    stopping = Plant(shipped("stopped-plc"))
    stopping.run(6 * HOUR_S, 60)
    sensed = stopping.run(280, 10).sensed
    alive = sensed["alive"][:, 0].tolist()
    assert alive[:10] == [10, 20, *[30] * 6, 90, 100]
    assert alive[19:] == [200, *[210] * 6, 270, 280]
    assert np.ptp(sensed["power_kw"][2:8]) == 0 < np.ptp(sensed["power_kw"][8:20])


@pytest.mark.parametrize("name", ["probe-out", "jam", "stopped-plc"])
def test_registers_hold_what_a_run_senses(name):
    scenario = shipped(name).model_copy(update={"warm_up": 0})
    sensed = Plant(scenario).run(600, 10).sensed
    served, devices = Plant(scenario), Devices(scenario.gearbox, 200)
    for row in range(60):
        time_s = 10.0 * (row + 1)
        devices.refresh(served.values_at(time_s), time_s)
        for signal, register in scenario.gearbox[0].registers.items():
            data = devices.read(devices.units[0, 1], register.table, register.address, 1)
            shown = int.from_bytes(data) * register.scale
            assert shown == pytest.approx(sensed[signal][row, 0], abs=0.51 * register.scale)
