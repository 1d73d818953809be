import numpy as np
import pytest

from monitor.core.spec import SourceSpec
from tests.support.timeline import OK, ON, Timeline


@pytest.mark.parametrize(
    ("oil_temp_c", "expected"),
    [
        ([88, 91, 91, None, 89, 86], [OK, OK, ON, ON, ON, OK]),
        ([90, 90, 90, 90.1, 90.1], [OK, OK, OK, OK, ON]),
        ([91, None, None, None, None, None, 91], [OK] * 6 + [ON]),
        ([70, 140, 70, 70, 70, 70, 140, 70], [OK] * 8),
        ([95, 20, 95, 20, 95, 20, 20, 95], [OK, OK] + [ON] * 6),
        ([95, 95, 20, 20, 20, 20], [OK, ON, ON, ON, ON, OK]),
        ([95, 95, 6548.6, -273, 3276.7, 95], [OK] + [ON] * 5),
        ([91, 91, 87.1, 87], [OK, ON, ON, OK]),
    ],
    ids=[
        "a gap is part of the story",
        "the limit itself is allowed",
        "unknown pauses the delay",
        "lone spikes",
        "a flickering probe",
        "a sudden drop that lasts",
        "implausible values clear nothing",
        "the deadband",
    ],
)
def test_oil_temp_high(oil_temp_c, expected):
    assert Timeline().run(oil_temp_c=oil_temp_c).alarm("oil_temp_high") == expected


def test_noise_at_the_limit_gives_one_alarm():
    noisy = 90 + np.random.default_rng(1).normal(0, 0.6, 3000)
    assert len(Timeline().run(oil_temp_c=noisy).changes("oil_temp_high")) == 1


def test_limits_and_delays_are_settings():
    alarms = {"oil_temp_high": {"delay_s": 3, "deadband_k": 1}}
    timeline = Timeline(oil_limit_c=75, alarms=alarms).run(oil_temp_c=[76, 76, 76, 74.5, 74])
    assert timeline.alarm("oil_temp_high") == [OK, OK, ON, ON, OK]
    raised = timeline.changes("oil_temp_high")[0]
    assert (raised.value, raised.limit, raised.severity) == (76, 75, "critical")
    assert "76.0 °C" in raised.message
    assert timeline.last("temp_margin_k") == 1


def test_oil_temp_warning_takes_a_minute():
    assert Timeline().run(70, oil_temp_c=81).alarm("oil_temp_warning").index(ON) == 59


def test_a_probe_at_the_end_of_a_short_range_counts_as_too_hot():
    timeline = Timeline(source=SourceSpec(oil_highest_c=80)).run(oil_temp_c=[79, 82.5, 80])
    assert "80.0 °C or more" in timeline.message("oil_temp_high")
    assert timeline.last("temp_margin_k") is None
    assert timeline.run(oil_temp_c=[78, 77]).alarm("oil_temp_high") == [ON, OK]


def test_a_short_probe_that_fails_at_its_end_is_critical():
    timeline = Timeline(source=SourceSpec(oil_highest_c=60)).run(oil_temp_c=[59] + [None] * 12)
    assert [change.severity for change in timeline.changes("sensor_fault")] == ["critical"]
