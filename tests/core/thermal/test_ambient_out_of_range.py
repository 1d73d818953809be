import numpy as np
import pytest

from tests.support.timeline import OK, ON, Timeline


def test_ambient_past_the_catalogue():
    timeline = Timeline(["ambient_c"], spacing_s=600, model="PD 113 S3", ratio=109.3)
    assert timeline.run(ambient_c=[30, 60, None, 30]).alarm("ambient_out_of_range") == [
        OK,
        ON,
        ON,
        OK,
    ]


def test_ambient_is_prompt_and_does_not_chatter_at_its_limit():
    timeline = Timeline(["ambient_c"], max_ambient_c=40)
    timeline.run(ambient_c=([41] * 5 + [39] * 700) * 2 + [38] * 5)
    assert [change.row for change in timeline.changes("ambient_out_of_range")] == [1]
    assert timeline.run(ambient_c=[41] * 5 + [38] * 5).alarm("ambient_out_of_range")[-1] == OK


def test_a_fixed_ambient_that_was_corrected_clears_its_alarm():
    timeline = Timeline(ambient_c=40, max_ambient_c=40)
    timeline.fleet.annunciator.restore(0, "ambient_out_of_range", "advisory")
    assert timeline.run(5).alarm("ambient_out_of_range")[-1] == OK


@pytest.mark.parametrize("spacing_s", [60, 3600])
@pytest.mark.parametrize("speed_rpm", [0, 1400])
def test_cold_nights_are_one_advisory_until_the_weather_turns(spacing_s, speed_rpm):
    days = np.arange(0, 10, spacing_s / 86400)
    nights_c = 7 + 5 * np.cos(2 * np.pi * days)
    timeline = Timeline(["ambient_c", "speed_rpm"], spacing_s, model="PT2403L")
    timeline.run(ambient_c=np.append(nights_c, nights_c + 4), speed_rpm=speed_rpm)
    assert [change.active for change in timeline.changes("ambient_out_of_range")] == [True, False]
