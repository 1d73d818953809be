import pytest

from tests.support.timeline import OK, ON, PD_113, Timeline


def test_cold_start_needs_running():
    timeline = Timeline(["speed_rpm"], cold_start_c=0)
    assert not any(timeline.run(30, oil_temp_c=-10, speed_rpm=0).alarm("cold_start"))
    assert timeline.run(30, oil_temp_c=-10, speed_rpm=900).alarm("cold_start")[-1] == ON
    assert timeline.run(30, oil_temp_c=4, speed_rpm=900).alarm("cold_start")[-1] == OK


@pytest.mark.parametrize(
    ("settings", "limit_c", "is_assumed"),
    [
        (PD_113 | {"iso_vg": 320}, -10, True),
        (PD_113 | {"iso_vg": 150}, -20, False),
        ({"iso_vg": 460, "oil": "synthetic"}, -20, True),
        ({"iso_vg": 1000}, 0, True),
        ({"model": "DA47", "iso_vg": 220}, -5, False),
        (PD_113 | {"iso_vg": 320, "cold_start_c": -25}, -25, False),
    ],
)
def test_where_the_maker_has_no_limit_one_is_assumed(settings, limit_c, is_assumed):
    timeline = Timeline(["speed_rpm"], **settings).run(5, oil_temp_c=limit_c - 1, speed_rpm=900)
    assert timeline.changes("cold_start")[0].limit == limit_c
    assert ("assumed" in timeline.message("cold_start")) == is_assumed
