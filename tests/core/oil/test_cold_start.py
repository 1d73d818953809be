from tests.support.timeline import OK, ON, Timeline


def test_cold_start_needs_running():
    timeline = Timeline(["speed_rpm"], cold_start_c=0)
    assert not any(timeline.run(30, oil_temp_c=-10, speed_rpm=0).alarm("cold_start"))
    assert timeline.run(30, oil_temp_c=-10, speed_rpm=900).alarm("cold_start")[-1] == ON
    assert timeline.run(30, oil_temp_c=4, speed_rpm=900).alarm("cold_start")[-1] == OK
