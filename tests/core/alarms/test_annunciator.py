from hypothesis import given
from hypothesis import strategies as st

from tests.support.timeline import OK, ON, Timeline


def test_the_delay_is_time_and_not_samples():
    fast = Timeline(spacing_s=0.1).run(25, oil_temp_c=91)
    slow = Timeline(spacing_s=600).run(oil_temp_c=[70, 91, 70])
    assert fast.alarm("oil_temp_high").index(ON) == 19
    assert slow.alarm("oil_temp_high") == [OK, ON, OK]


def test_a_hot_row_after_a_gap_is_an_alarm_but_a_spike_after_downtime_is_none():
    assert Timeline(spacing_s=600).run(gap_s=9e4, oil_temp_c=[91]).alarm("oil_temp_high") == [ON]
    assert Timeline().run(gap_s=9e4, oil_temp_c=[91]).alarm("oil_temp_high") == [OK]


@given(st.lists(st.sampled_from([None, 20.0, 85.0, 95.0, 999.0]), min_size=1, max_size=40))
def test_an_unknown_temperature_never_changes_the_alarm(oil_temp_c):
    alarm = [OK, *Timeline().run(oil_temp_c=oil_temp_c).alarm("oil_temp_high")]
    for row, value in enumerate(oil_temp_c):
        if value in (None, 999.0):
            assert alarm[row + 1] == alarm[row]


def test_a_restored_alarm_stays_until_it_is_seen_to_be_over():
    timeline = Timeline()
    timeline.fleet.annunciator.restore(0, "oil_temp_high", "critical")
    timeline.run(gap_s=3600, oil_temp_c=[None, 95, 88, 88, 88, 88, 86])
    assert timeline.alarm("oil_temp_high") == [ON] * 6 + [OK]
    assert len(timeline.changes("oil_temp_high")) == 1


def test_an_alarm_whose_limit_left_the_settings_ends():
    timeline = Timeline(spacing_s=60)
    timeline.fleet.annunciator.restore(0, "torque_high", "critical")
    assert timeline.run(1).alarm("torque_high") == [OK]
