from tests.support.timeline import OK, ON, Timeline


def test_speed_high_at_once_above_the_maximum_and_after_ten_minutes_above_the_continuous():
    timeline = Timeline(["speed_rpm"], 60, continuous_speed_rpm=1500, max_speed_rpm=2800)
    assert timeline.run(speed_rpm=[1490, -2900, 1490]).alarm("speed_high") == [OK, ON, OK]
    assert timeline.run(12, speed_rpm=1800).alarm("speed_high").index(ON) == 9
