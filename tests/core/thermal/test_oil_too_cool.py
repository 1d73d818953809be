import numpy as np
import pytest

from tests.support.timeline import PD_113, Timeline

SIGNALS = ("ambient_c", "power_kw")


@pytest.mark.parametrize("settings", [PD_113, {}])
def test_oil_below_the_air_under_load_on_the_first_day(settings):
    timeline = Timeline(SIGNALS, 60, **settings).run(
        90, oil_temp_c=9.8 + np.arange(90) % 2 / 10, ambient_c=30, power_kw=11
    )
    assert "in air of 30 °C" in timeline.message("oil_too_cool")
    assert timeline.alarm("oil_too_cool").index(True) <= 60
    assert not timeline.run(5, oil_temp_c=65, ambient_c=30, power_kw=11).active()


def test_a_probe_that_hangs_in_the_air_is_one_alarm_through_nights_and_a_restart():
    shift = {"oil_temp_c": 22, "ambient_c": 21, "power_kw": 11 * np.tile(np.arange(144) < 48, 3)}
    timeline = Timeline(SIGNALS, 600, **PD_113).run(**shift)
    assert [change.active for change in timeline.changes("oil_too_cool")] == [True]
    assert "gearmon relearn box" in timeline.message("oil_too_cool")
    assert not timeline.restarted(**PD_113).run(**shift).changes("oil_too_cool")


@pytest.mark.parametrize("time_constant_h", [0.3, 1, 4])
@pytest.mark.parametrize("rise_k", [20, 57])
def test_a_cold_gearbox_may_warm_up_slowly_and_stay_cooler_than_its_catalogue(
    time_constant_h, rise_k
):
    hours = np.arange(900) / 60
    oil_c = 20 + rise_k - (rise_k + 25) * np.exp(-hours / time_constant_h)
    timeline = Timeline(SIGNALS, 60, **PD_113).run(oil_temp_c=oil_c, ambient_c=20, power_kw=11)
    assert "oil_too_cool" not in timeline.raised()


def test_a_fixed_ambient_may_be_far_above_the_real_one():
    timeline = Timeline(["power_kw"], 600, ambient_c=40, **PD_113).run(
        99, oil_temp_c=30, power_kw=5
    )
    assert not timeline.raised()


def test_a_cooler_may_hold_the_oil_near_hot_air():
    timeline = Timeline(SIGNALS, 600, cooler="EA", thermostat_c=45, **PD_113)
    assert "oil_too_cool" not in timeline.run(99, oil_temp_c=46, ambient_c=42, power_kw=8).raised()


def test_with_a_fixed_ambient_a_probe_in_the_air_is_seen_under_heavy_load():
    timeline = Timeline(["power_kw"], 600, ambient_c=20, **PD_113).run(
        99, oil_temp_c=20, power_kw=13
    )
    assert "oil_too_cool" in timeline.active()


@pytest.mark.parametrize(
    ("oil_temp_c", "power_kw", "is_pending"),
    [
        ([80] * 200 + [55] * 600, 8, True),
        ([80] * 200 + [55] * 60 + [80] * 9, 8, False),
        ([60] * 200 + [95] * 20 + [60] * 9, 8, False),
        ([80] * 200 + [55] * 9, [8] * 200 + [2] * 9, False),
    ],
    ids=["a slip", "put back", "a forced value", "less load"],
)
def test_a_fall_that_no_load_explains_stays_pending(oil_temp_c, power_kw, is_pending):
    timeline = Timeline(["power_kw"], 60).run(oil_temp_c=oil_temp_c, power_kw=power_kw)
    assert (timeline.pending() == ["oil_too_cool"]) == is_pending
