"""What is learned, on gearboxes whose truth is known."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.accuracy import simulated
from benchmarks.accuracy.plants import FAULTS, any_healthy, plant, sense
from benchmarks.accuracy.scoring import replay
from monitor.core.arrays import DAY_S
from tests.support.timeline import Timeline

LEARNED = ["forecast_30min_c", "forecast_60min_c", "minutes_to_limit", "max_power_kw"]
SIGNALS = ["ambient_c", "power_kw"]
AMBIENT_C, K_PER_KW, TIME_CONSTANT_S = 20.0, 4.0, 3600.0


class Gearbox:
    """One heat store: it reaches 90 °C at 17.5 kW."""

    def __init__(self, spacing_s=60.0):
        self.core = Timeline(SIGNALS, spacing_s)
        self.oil_c, self.random = 50.0, np.random.default_rng(1)

    def run(self, hours, power_kw=None, excess_k=0.0, **more):
        spacing_s = self.core.spacing_s
        rows = round(hours * 3600 / spacing_s)
        by_hour_kw = self.random.uniform(5, 12, int(hours) + 1)
        loads_kw = by_hour_kw[(np.arange(rows) * spacing_s // 3600).astype(int)]
        loads_kw = loads_kw if power_kw is None else np.full(rows, power_kw)
        oil_c = []
        for settles_c in AMBIENT_C + K_PER_KW * loads_kw + excess_k:
            self.oil_c += (settles_c - self.oil_c) * -np.expm1(-spacing_s / TIME_CONSTANT_S)
            oil_c.append(self.oil_c)
        return self.core.run(oil_temp_c=oil_c, ambient_c=AMBIENT_C, power_kw=loads_kw, **more)

    def restart(self):
        self.core = self.core.restarted()

    def true_c(self, power_kw, minutes):
        settles_c = AMBIENT_C + K_PER_KW * power_kw
        return settles_c + (self.oil_c - settles_c) * np.exp(-60 * minutes / TIME_CONSTANT_S)


def test_nothing_is_said_before_it_can_be_trusted():
    core = Gearbox().run(hours=4)
    assert [core.last(field) for field in [*LEARNED, "excess_temp_k"]] == [None] * 5


@pytest.mark.parametrize("spacing_s", [10, 60, 300, 600])
def test_the_greatest_load_is_found_at_any_sample_rate(spacing_s):
    assert Gearbox(spacing_s).run(7 * 24).last("max_power_kw") == pytest.approx(17.5, rel=0.1)


def test_one_steady_load_says_nothing_of_the_greatest():
    assert Gearbox().run(7 * 24, power_kw=9).last("max_power_kw") is None


def test_an_overload_never_seen_before_is_forecast():
    gearbox = Gearbox()
    gearbox.run(3 * 24)
    core = gearbox.run(0.5, power_kw=22)
    assert gearbox.oil_c < 80
    assert core.alarm("oil_temp_forecast")[-1]
    assert core.last("forecast_60min_c") == pytest.approx(gearbox.true_c(22, 60), abs=3)
    assert gearbox.true_c(22, core.last("minutes_to_limit")) == pytest.approx(90, abs=2)
    assert not gearbox.run(1, power_kw=8).alarm("oil_temp_forecast")[-1]


def test_oil_that_hovers_at_its_limit_gives_one_forecast_alarm():
    gearbox = Gearbox()
    gearbox.run(3 * 24)
    raised = 0
    for power_kw in [19, 19, 16.3] + [18, 16.3] * 10:
        changes = gearbox.run(1, power_kw=power_kw).changes("oil_temp_forecast")
        raised += len(changes)
    assert raised == 1


def test_a_warm_up_that_levels_off_is_no_alarm_even_on_the_first_day():
    gearbox = Gearbox()
    gearbox.oil_c = AMBIENT_C
    assert not any(gearbox.run(8, power_kw=16).alarm("oil_temp_forecast"))


def test_a_restart_keeps_what_was_learned_and_a_rise_under_way():
    gearbox = Gearbox()
    gearbox.run(8 * 24)
    before = gearbox.run(0.6, power_kw=22)
    gearbox.restart()
    after = gearbox.run(1 / 60, power_kw=22, gap_s=60)
    assert after.last("forecast_30min_c") == pytest.approx(gearbox.true_c(22, 30), abs=3)
    assert gearbox.true_c(22, after.last("minutes_to_limit")) == pytest.approx(90, abs=3)
    for field in ("max_power_kw", "excess_temp_k"):
        assert after.last(field) == pytest.approx(before.last(field), abs=0.1), field


def test_after_a_long_silence_unusually_hot_oil_gets_no_flat_forecast():
    gearbox = Gearbox()
    gearbox.run(3 * 24)
    gearbox.oil_c = 82
    assert gearbox.run(0.1, power_kw=22, gap_s=7200).last("forecast_30min_c") is None
    assert gearbox.run(0.2, power_kw=22).last("forecast_30min_c") > 90


def test_a_course_saved_long_before_a_crash_is_not_resumed():
    gearbox = Gearbox()
    gearbox.run(3 * 24)
    stale = gearbox.core.fleet.memory()
    gearbox.run(0.25, power_kw=22)
    saved = stale | gearbox.core.fleet.counters()
    gearbox.core = Timeline(SIGNALS, 60.0)
    gearbox.core.fleet.restore({0: {name: array[0] for name, array in saved.items()}})
    assert gearbox.run(0.1, power_kw=22, gap_s=60).last("minutes_to_limit") is None


def test_the_reference_never_learns_the_fault_until_it_is_told_to():
    gearbox = Gearbox(600)
    assert not any(gearbox.run(25 * 24).alarm("cooling_degraded"))
    gearbox.restart()
    assert gearbox.run(7 * 24, excess_k=5).alarm("cooling_degraded")[-1]
    core = gearbox.run(90 * 24, excess_k=5)
    assert all(core.alarm("cooling_degraded"))
    assert core.last("excess_temp_k") == pytest.approx(5, abs=0.5)
    core.fleet.learner.relearn(0)
    core = gearbox.run(25 * 24, excess_k=5)
    assert not any(core.alarm("cooling_degraded")[1:])
    assert core.last("excess_temp_k") == pytest.approx(0, abs=0.5)


@settings(max_examples=15)
@given(st.integers(0, 999), st.floats(0, 0.5))
def test_no_input_makes_the_forecast_diverge(seed, broken_share):
    random, rows = np.random.default_rng(seed), 800
    oil_c = 60 + random.normal(0, 2, rows).cumsum().clip(-60, 60)
    oil_c[random.random(rows) < 0.02] += 50
    oil_c[random.random(rows) < broken_share] = np.nan
    power_kw = 10 ** random.uniform(-2, 4, rows)
    core = Timeline(SIGNALS, 600.0).run(
        oil_temp_c=oil_c, ambient_c=random.uniform(-30, 70, rows), power_kw=power_kw
    )
    forecast_c = core.step.states["forecast_60min_c"][:, 0]
    assert np.isnan(forecast_c[np.isnan(oil_c)]).all()
    assert not (np.abs(forecast_c - oil_c) > 50.01).any()


def test_simulated_faults_are_warned_of_a_quarter_of_an_hour_ahead():
    leads_min = np.concatenate([simulated.leads_min(fault, 1, 60, 7)[0] for fault in FAULTS])
    assert len(leads_min) >= 100
    assert np.mean(leads_min >= 15) >= 0.95


def test_healthy_simulated_gearboxes_are_quiet_and_their_greatest_load_is_found():
    fleet = plant(12, 7, any_healthy)
    time_s, signals, _ = sense(fleet, 10 * DAY_S, 120)
    result = replay(time_s, signals)
    assert not result.active["oil_temp_forecast"].any()
    assert not result.active["cooling_degraded"].any()
    off = np.abs(result.fields["max_power_kw"][-1] / fleet.max_power_kw(time_s[-1:]) - 1)
    assert np.sum(off <= 0.1) >= 10
    assert np.nanmax(off) <= 0.1
