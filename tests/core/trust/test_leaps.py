import numpy as np
import pytest

from monitor.core.spec import SourceSpec
from tests.support.timeline import PD_113, Timeline


def believed(oil_temp_c, offline=(), **settings):
    step = Timeline(**settings).run(oil_temp_c=oil_temp_c, offline=offline).step
    return [None if np.isnan(value) else value for value in step.states["oil_temp_c"][:, 0]]


@pytest.mark.parametrize(
    ("read", "expected"),
    [
        ([0, 95, 0, 0, 95], [0, 95, None, None, 95]),
        ([None, 0, 0.1, 0, 0, -0.1], [None, None, 0.1, 0, 0, -0.1]),
        ([95, 0], [95, None]),
    ],
)
def test_oil_that_leaps_to_exactly_zero_is_unknown_until_it_moves(read, expected):
    assert believed(read) == expected


def test_a_plc_that_comes_back_with_zeros_does_not_cool_the_oil():
    assert believed([95, None, 0, None, 0], ["oil_temp_c"]) == [95, None, None, None, None]


def test_a_raw_zero_is_known_behind_an_offset():
    assert believed([95, -50, 95], source=SourceSpec(oil_raw_zero_c=-50)) == [95, None, 95]


def test_a_load_may_leap_to_zero():
    assert Timeline(["power_kw"]).run(power_kw=[950, 0]).last("power_kw") == 0


def test_the_reason_is_given():
    assert "sends 0" in Timeline().run(oil_temp_c=[95, 0]).step.faults[0]["oil_temp_c"]


@pytest.mark.parametrize(
    ("leap_c", "ambient_c", "words"),
    [
        (85.0, 25, "1-Wire"),
        (0.0, 25, "sends 0"),
        (4.3, 30, "colder than the air"),
        (-40.0, 10, "colder than the air"),
        (-3.0, None, "colder than the air"),
    ],
)
@pytest.mark.parametrize("spacing_s", [1, 60])
@pytest.mark.parametrize("restarts", [0, 1, 2])
def test_a_leap_to_a_know_nothing_value_clears_no_alarm(
    leap_c, ambient_c, words, spacing_s, restarts
):
    settings = {"ambient_c": ambient_c}
    timeline = Timeline(spacing_s=spacing_s, **settings).run(5, oil_temp_c=96)
    timeline.run(30, oil_temp_c=leap_c)
    assert words in timeline.step.faults[0]["oil_temp_c"]
    for _ in range(restarts):
        timeline = timeline.restarted(**settings).run(900, gap_s=7200, oil_temp_c=leap_c)
    assert timeline.last("oil_temp_c") is None
    assert {"oil_temp_high", "sensor_fault"} <= timeline.active()
    assert "oil_temp_high" in timeline.unwatched()
    assert not timeline.run(10, oil_temp_c=62.5).active()


@pytest.mark.parametrize("leap_c", [0.0, 85.0, 3.0])
def test_a_leap_while_the_monitor_restarts(leap_c):
    before = Timeline(ambient_c=30).run(5, oil_temp_c=96)
    after = before.restarted(ambient_c=30).run(600, gap_s=20, oil_temp_c=leap_c)
    assert (after.last("oil_temp_c"), after.alarm("oil_temp_high")[-1]) == (None, True)


def test_a_leap_to_the_low_end_of_the_transmitter():
    assert believed([95, -20, -22.5, 60], source=SourceSpec(oil_lowest_c=-20)) == [
        95,
        None,
        None,
        60,
    ]


@pytest.mark.parametrize("step_c", [84.9, 60.0, 25.0])
def test_a_step_to_an_ordinary_value_clears_as_at_commissioning(step_c):
    timeline = Timeline(["ambient_c", "power_kw"], **PD_113)
    timeline.run(oil_temp_c=[96] * 60 + [step_c] * 5, ambient_c=25, power_kw=8)
    assert [change.active for change in timeline.changes("oil_temp_high")] == [True, False]


@pytest.mark.parametrize(("read", "spacing_s"), [([86, 85, 84], 1), ([95, 85, 80], 600)])
def test_oil_may_cool_through_85_degrees(read, spacing_s):
    assert believed(read, spacing_s=spacing_s) == read


def test_a_probe_that_slides_down_to_the_air_clears_nothing_on_its_way():
    timeline = Timeline(["ambient_c", "power_kw"], **PD_113)
    timeline.run(7200, oil_temp_c=95, ambient_c=25, power_kw=13)
    noise_k = np.random.default_rng(1).normal(0, 0.05, 3600)
    sliding_c = np.round(noise_k + 25 + 70 * np.exp(-np.arange(3600) / 45), 1)
    timeline.run(oil_temp_c=sliding_c, ambient_c=25, power_kw=13)
    assert all(timeline.alarm("oil_temp_high"))
    assert "oil_too_cool" in timeline.active()
