import pytest

from tests.support.timeline import Timeline

HOUR_S, DAY_S = 3600, 86400


@pytest.mark.parametrize(
    ("signals", "running"),
    [
        ({"speed_rpm": -1450}, 1),
        ({"speed_rpm": -0.4, "power_kw": -1.8}, 0),
        ({"speed_rpm": None, "power_kw": 4}, 1),
        ({"power_kw": 0.01}, 0),
        ({"running": 0, "speed_rpm": 30}, 0),
        ({"running": 0, "speed_rpm": 1450}, 1),
        ({"speed_rpm": None}, None),
    ],
)
def test_what_counts_as_running(signals, running):
    timeline = Timeline(signals, spacing_s=HOUR_S).run(1, **signals)
    assert (timeline.last("running"), timeline.last("run_hours")) == (running, running or 0)


def test_with_a_thermometer_alone_every_hour_counts_though_running_is_unknown():
    timeline = Timeline(spacing_s=HOUR_S).run(3)
    assert (timeline.last("running"), timeline.last("run_hours")) == (None, 3)
