import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simulator.base import DAY_S, HOUR_S
from simulator.plant import Plant
from simulator.recording import Recording
from simulator.scenario import SHIPPED, Cooler, Event, Gearbox, Scenario, shipped

STEADY = {"power_spread_pct": 0, "ambient_c": 20, "ambient_swing_k": 0, "weather_k": 0}


def plant(**gearbox):
    return Plant(Scenario(gearbox=[Gearbox(id="a", **STEADY | gearbox)]))


def after_warm_up(name, duration_s, step_s=60):
    scenario = shipped(name)
    warm = Plant(scenario)
    warm.run(scenario.warm_up, 60)
    return warm.run(duration_s, step_s)


def test_oil_settles_at_90_at_the_thermal_rating():
    oil_c = plant(thermal_rating_kw=40, power_kw=40).run(DAY_S, 600).true["oil_temp_c"]
    assert oil_c[-1, 0] == pytest.approx(90, abs=0.01)


def test_the_time_constant_is_about_the_time_to_two_thirds_of_the_rise():
    oil_c = plant(power_kw=15, time_constant="2h").run(DAY_S, 2 * HOUR_S).true["oil_temp_c"]
    assert 0.6 < (oil_c[0, 0] - 20) / 70 < 0.72


def test_oil_answers_a_load_step_faster_than_one_heat_store_would():
    rise_k = plant(power_kw=15).run(600, 60).true["oil_temp_c"][:, 0] - 20
    one_store_k = 70 * (1 - np.exp(-1 / 60))
    assert rise_k[0] > 2 * one_store_k


def test_idling_makes_heat_by_speed():
    slow, fast = (
        plant(power_kw=0, speed_rpm=rpm).run(DAY_S, DAY_S).true["oil_temp_c"] for rpm in (700, 2800)
    )
    assert 22 < slow < fast - 10


@settings(max_examples=25)
@given(
    limit_c=st.floats(55, 110),
    ambient_c=st.floats(-20, 35),
    time_constant=st.floats(600, 3600),
    housing_pct=st.floats(50, 100),
    cooler=st.none() | st.builds(Cooler, extra_kw=st.floats(0, 100), band_k=st.floats(0.5, 30)),
)
def test_max_power_is_where_the_oil_really_settles(limit_c, housing_pct, **gearbox):
    gearbox |= {"event": [Event(at=0, housing_pct=housing_pct)], "start_oil_temp_c": limit_c - 3}
    power_kw = plant(**gearbox).max_power_kw(np.ones(1), limit_c).item()
    oil_c = plant(power_kw=power_kw, **gearbox).run(16 * HOUR_S, HOUR_S).true["oil_temp_c"]
    assert oil_c[-1, 0] == pytest.approx(limit_c, abs=0.1)


def test_a_valve_holds_the_oil_in_its_band_and_a_switch_cycles():
    valve, switch = (
        plant(power_kw=14, cooler=Cooler(extra_kw=30, control=control)).run(12 * HOUR_S, 30).true
        for control in ("valve", "switch")
    )
    assert 60 < valve["oil_temp_c"][-1, 0] < 64
    assert np.ptp(valve["oil_temp_c"][-100:]) < 0.01
    assert not valve["oil_flow_l_min"][valve["oil_temp_c"] < 60].any()
    assert set(switch["oil_flow_l_min"][-200:, 0]) == {0, 8}
    assert np.ptp(switch["oil_temp_c"][-200:]) > 4


def test_events_ramp_and_a_later_one_takes_over():
    events = [Event(at=150, power_kw=2), Event(at=100, over=100, power_kw=20)]
    power_kw = plant(power_kw=10, event=events).run(250, 25).true["power_kw"][:, 0]
    assert power_kw == pytest.approx([10, 10, 10, 10, 12.5, 2, 2, 2, 2, 2])


def test_a_night_shift_runs_across_midnight():
    running = plant(shift_hours=(22, 6)).run(DAY_S, HOUR_S).true["running"][:, 0]
    assert list((np.flatnonzero(running) + 9) % 24) == [22, 23, 0, 1, 2, 3, 4, 5]


def test_the_air_is_warmest_in_the_afternoon():
    ambient_c = plant(ambient_swing_k=5).run(DAY_S, HOUR_S).true["ambient_c"][:, 0]
    assert (ambient_c.argmax() + 9, ambient_c.max(), ambient_c.min()) == (15, 25, 15)


def test_sensors_add_noise_and_steps():
    trace = plant(noise_k=0.5, resolution_k=1).run(DAY_S, 60)
    sensed, true = trace.sensed["oil_temp_c"], trace.true["oil_temp_c"]
    assert (sensed == sensed.round()).all()
    assert 0.5 < (sensed - true).std() < 0.65


def test_a_run_is_the_same_whole_in_blocks_or_sampled_otherwise():
    scenario = shipped("demo")
    whole = Plant(scenario).run(DAY_S, 60)
    in_blocks = Plant(scenario)
    blocks = [in_blocks.run(DAY_S / 4, 60) for _ in range(4)]
    for signal, values in whole.sensed.items():
        assert np.array_equal(values, np.concatenate([block.sensed[signal] for block in blocks]))
    coarse = Plant(scenario).run(DAY_S, 600)
    assert coarse.true["oil_temp_c"] == pytest.approx(whole.true["oil_temp_c"][9::10])


def test_seeds_and_copies_differ():
    fleet = shipped("healthy").with_count(2)
    power_kw, other_kw = (
        Plant(fleet.model_copy(update={"seed": seed})).run(DAY_S, 1200).true["power_kw"]
        for seed in (1, 2)
    )
    assert abs(np.corrcoef(np.hstack([power_kw, other_kw]).T) - np.eye(4)).max() < 0.4


@pytest.mark.parametrize("name", SHIPPED)
def test_each_scenario_is_as_hot_as_it_says(name):
    hours = {"overload": 2, "pump-failure": 2, "hot-day": 8, "demo": 1, "probe-out": 3}
    oil_c = after_warm_up(name, hours.get(name, 48) * HOUR_S).true["oil_temp_c"]
    assert oil_c.max() > 90 if name in hours else oil_c.max() < 80


def test_a_fouling_cooler_keeps_its_flow_and_loses_its_effect():
    scenario = shipped("fouling-cooler")
    healthy_kw, fouled_kw = Plant(scenario).max_power_kw(np.array([28, 42]) * DAY_S)[:, 0]
    assert fouled_kw < scenario.gearbox[0].power_kw < 0.6 * healthy_kw
    fouled = plant(power_kw=20, cooler=Cooler(), event=[Event(at=0, cooler_pct=10)])
    assert fouled.run(DAY_S, DAY_S).true["oil_flow_l_min"] == 8


def test_the_demo_passes_90_about_25_s_after_its_history_and_stays_there():
    scenario = shipped("demo")
    demo = Plant(scenario)
    assert demo.run(scenario.warm_up, 60).sensed["oil_temp_c"].max() <= 90
    live_c = demo.run(120, 1).sensed["oil_temp_c"][:, 0]
    assert live_c[:15].max() <= 90 < live_c[35:].min()
    later_c = demo.run(2 * DAY_S, 60).sensed["oil_temp_c"]
    assert later_c[:, 1:].max() < 90 < later_c[:, 0].min()


def test_a_recording_holds_each_row_and_shortens_gaps():
    time_s, oil_c = np.array([0.0, 10, 20, 500, 510]), np.arange(5.0)
    once, looped = (Recording(time_s, {"oil_temp_c": oil_c}, loop) for loop in (False, True))
    assert [once.values_at(t)["oil_temp_c"].item() for t in (0, 9, 10, 30, 49)] == [0, 0, 1, 3, 4]
    assert not once.ended
    assert (once.values_at(50)["oil_temp_c"].item(), once.ended) == (4, True)
    assert (looped.values_at(50)["oil_temp_c"].item(), looped.ended) == (0, False)
