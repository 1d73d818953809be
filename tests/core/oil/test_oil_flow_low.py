import pytest

from tests.support.timeline import OK, ON, Timeline


def pumped(**settings):
    return Timeline(["oil_flow_l_min", "speed_rpm"], oil_pump=True, min_flow_l_min=2, **settings)


def test_oil_flow_low_after_fifteen_seconds_of_running():
    timeline = pumped()
    assert not any(timeline.run(30, oil_flow_l_min=0, speed_rpm=0).alarm("oil_flow_low"))
    assert timeline.run(30, oil_flow_l_min=1, speed_rpm=900).alarm("oil_flow_low").index(ON) == 14
    assert all(timeline.run(30, oil_flow_l_min=None, speed_rpm=900).alarm("oil_flow_low"))
    assert all(timeline.run(30, oil_flow_l_min=0, speed_rpm=None).alarm("oil_flow_low"))
    assert timeline.run(30, oil_flow_l_min=6, speed_rpm=900).alarm("oil_flow_low")[-1] == OK


@pytest.mark.parametrize(("oil_temp_c", "expected"), [(55, OK), (64, OK), (65, ON), (None, OK)])
def test_a_thermostat_may_rest(oil_temp_c, expected):
    timeline = pumped(thermostat_c=60)
    timeline.run(30, oil_temp_c=oil_temp_c, oil_flow_l_min=0, speed_rpm=900)
    assert timeline.alarm("oil_flow_low")[-1] == expected


def test_a_flow_switch():
    timeline = Timeline(["flow_ok", "running"], oil_pump=True).run(20, flow_ok=0, running=1)
    assert "flow switch" in timeline.changes("oil_flow_low")[0].message


def test_a_pump_that_fails_in_every_batch_stays_an_alarm_until_the_flow_is_back():
    timeline = pumped().run(oil_flow_l_min=0, speed_rpm=([900] * 60 + [0] * 60) * 20)
    assert [change.active for change in timeline.changes("oil_flow_low")] == [True, False] * 2 + [
        True
    ]
    assert not timeline.run(9, oil_flow_l_min=6, speed_rpm=900).active()
