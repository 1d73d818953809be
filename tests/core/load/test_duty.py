from tests.support.timeline import Timeline

HOUR_S, DAY_S = 3600, 86400


def test_duty_counts_unobserved_time_as_running():
    timeline = Timeline(["speed_rpm"], spacing_s=60)
    assert timeline.run(15, speed_rpm=0).last("duty_pct") == 75
    assert timeline.run(speed_rpm=([1450] * 4 + [0] * 6) * 12).last("duty_pct") == 40
    assert timeline.last("starts_per_hour") == 6
    assert timeline.restarted().run(1, speed_rpm=1450).last("duty_pct") == 40
    assert timeline.run(60, speed_rpm=None).last("duty_pct") == 100
    assert timeline.last("starts_per_hour") is None


def test_after_a_crash_an_old_rest_earns_no_higher_rating():
    timeline = Timeline(["speed_rpm"], spacing_s=60).run(60, speed_rpm=0)
    memory = timeline.fleet.memory()
    saved = memory | timeline.run(14, speed_rpm=1450).fleet.counters()
    after = Timeline(["speed_rpm"], spacing_s=60)
    after.fleet.restore({0: {name: array[0] for name, array in saved.items()}})
    assert after.run(1, speed_rpm=1450).last("duty_pct") == 25
