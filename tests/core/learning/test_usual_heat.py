"""A probe that turns low, on a gearbox of no catalogue."""

import numpy as np
import pytest

from benchmarks.accuracy.plants import any_healthy, plant, sense
from benchmarks.accuracy.scoring import replay, without
from benchmarks.accuracy.slipped_probe import SENSORS, days_to_find, single_logs
from monitor.core.arrays import DAY_S
from tests.support.timeline import Timeline

ROWS_A_DAY = 144


@pytest.fixture(scope="module")
def sixty_days():
    time_s, signals, _ = sense(plant(12, 3, any_healthy), 60 * DAY_S, 600.0)
    return time_s, without(signals, "oil_flow_l_min")


@pytest.mark.parametrize("sensors", ["all", "no ambient"])
def test_it_is_found_and_never_learned_as_normal(sixty_days, sensors):
    time_s, signals = sixty_days
    low_c = signals["oil_temp_c"] - 15 * (time_s > 14 * DAY_S)[:, None]
    result = replay(time_s, SENSORS[sensors](signals | {"oil_temp_c": low_c}))
    active = result.active["oil_too_cool"]
    assert not active[: 14 * ROWS_A_DAY].any()
    assert active[17 * ROWS_A_DAY :].all()
    assert np.isnan(result.fields["max_power_kw"][17 * ROWS_A_DAY :]).all()


def test_it_follows_the_seasons_without_an_ambient_sensor(sixty_days):
    time_s, signals = sixty_days
    autumn_c = signals["oil_temp_c"] - 0.25 * time_s[:, None] / DAY_S
    result = replay(time_s, without(signals | {"oil_temp_c": autumn_c}, "ambient_c"))
    assert not result.active["oil_too_cool"].any()


@pytest.fixture
def learned(sixty_days):
    """A timeline with 25 days behind it, and a function that gives its further days."""
    own = {name: values[:, 0] for name, values in sixty_days[1].items()}

    def days(first, last, low_k=0):
        rows = {
            name: values[first * ROWS_A_DAY : last * ROWS_A_DAY] for name, values in own.items()
        }
        return rows | {"oil_temp_c": rows["oil_temp_c"] - low_k}

    return Timeline(own, 600).run(**days(0, 25)), days


def test_it_outlasts_a_restart_and_ends_when_the_probe_is_back(learned):
    timeline, days = learned
    assert "K cooler than is usual" in timeline.run(**days(25, 27, 15)).message("oil_too_cool")
    after = timeline.restarted().run(**days(27, 29, 15))
    assert all(after.alarm("oil_too_cool"))
    assert not after.run(**days(29, 31)).active()


def test_a_repaired_cooler_is_normal_once_it_is_relearned(learned):
    timeline, days = learned
    timeline.run(**days(25, 27, 15)).fleet.learner.relearn(0)
    assert not any(timeline.run(**days(27, 50, 15)).alarm("oil_too_cool")[ROWS_A_DAY:])


def test_a_reading_that_is_too_cool_clears_no_temperature_alarm(learned):
    timeline, _ = learned
    load = {"power_kw": timeline.last("power_kw"), "speed_rpm": 1450, "ambient_c": 20}
    assert load["power_kw"] > 0
    timeline.run(oil_temp_c=[95] * 3 + [22, 23] * 20, **load)
    assert all(timeline.alarm("oil_temp_high"))


def test_nine_of_ten_slipped_probes_are_found_in_real_logs_and_no_others(field_data):
    days = []
    for time_s, signals in single_logs(field_data):
        days += list(days_to_find(time_s, signals, 0.6, "no ambient"))
        result = replay(time_s, signals)
        assert not (result.active["oil_too_cool"] | result.active["signals_disagree"]).any()
    assert np.isfinite(days).mean() >= 0.9
