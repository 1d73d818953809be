"""`cooling_degraded` through seasons, new loads and quiet weeks."""

import numpy as np
import pytest

from benchmarks.accuracy import seasons
from benchmarks.accuracy.cooling import KIND, days_to_find
from benchmarks.accuracy.scoring import replay, without
from monitor.core.arrays import fade
from tests.support.timeline import Timeline

ROWS_A_DAY = 144
USUAL_KW, HEAVY_KW, LIGHT_KW = (5, 10), (13, 17), (4, 7)


class Gearbox:
    """One heat store. Above 50 °C a cooler, if it has one, takes away nine tenths of more heat."""

    def __init__(self, signals=("ambient_c", "power_kw"), cooled=False, **settings):
        self.core = Timeline(signals, 600.0, **settings)
        self.signals, self.cooled = signals, cooled
        self.oil_c, self.random = np.array(50.0), np.random.default_rng(1)

    def run(self, days, between_kw=USUAL_KW, ambient_c=20.0, excess_k=0.0, above_kw=0.0):
        """Whether the alarm stands in each row. The excess shows only `above_kw`."""
        power_kw = self.random.uniform(*between_kw, days * 12).repeat(12)
        settles_c = ambient_c + 6.0 * power_kw if self.cooled else ambient_c + 3.5 * power_kw
        if self.cooled:
            # From 11 kW the cooler can do no more.
            settles_c -= 0.9 * (settles_c - 50).clip(0, 36) + 0.5 * (settles_c - 86).clip(0)
        settles_c += excess_k * (power_kw > above_kw)
        kept = np.full(len(power_kw), np.exp(-600 / 2400))
        oil_c = fade(self.oil_c, kept, (1 - kept) * settles_c)
        self.oil_c = oil_c[-1]
        values = {"power_kw": power_kw, "ambient_c": ambient_c}
        self.core.run(oil_temp_c=oil_c, **{name: values[name] for name in self.signals})
        return np.array(self.core.alarm(KIND))


def learned(**how):
    gearbox = Gearbox(**how)
    assert not gearbox.run(24).any()
    return gearbox


@pytest.mark.parametrize("between_kw", [(5, 17), HEAVY_KW], ids=["now and then", "for good"])
def test_heavier_loads_are_learned_and_then_judged(between_kw):
    gearbox = learned(cooled=True)
    assert not gearbox.run(21, between_kw).any()
    assert gearbox.core.last("excess_temp_k") == pytest.approx(0, abs=1)
    gearbox.core = gearbox.core.restarted()
    assert gearbox.run(7, between_kw, excess_k=8, above_kw=11)[-1]


def test_a_fault_that_comes_with_heavier_loads_is_not_learned():
    gearbox = learned()
    assert gearbox.run(30, (5, 14), excess_k=6)[7 * ROWS_A_DAY :].all()
    assert gearbox.run(30, HEAVY_KW, excess_k=6).all()
    assert gearbox.core.last("excess_temp_k") == pytest.approx(6, abs=1)


def test_a_fault_of_high_loads_outlasts_a_quiet_fortnight_and_ends_with_its_repair():
    gearbox = learned()
    assert gearbox.run(7, excess_k=10, above_kw=7)[-1]
    gearbox.core = gearbox.core.restarted()
    assert gearbox.run(14, LIGHT_KW, excess_k=10, above_kw=7).all()
    assert gearbox.core.last("excess_temp_k") < 1
    assert not gearbox.run(10)[-1]


def test_a_store_without_the_later_arrays_keeps_its_reference():
    gearbox = learned()
    saved = gearbox.core.fleet.counters() | gearbox.core.fleet.memory()
    later = ("cooling_map1.", "season1.", "evidence1.")
    gearbox.core = Timeline(gearbox.signals, 600.0)
    gearbox.core.fleet.restore({0: {k: v[0] for k, v in saved.items() if not k.startswith(later)}})
    assert gearbox.run(5, excess_k=5)[-1]


@pytest.mark.parametrize("settings", [{}, {"ambient_c": 25}], ids=["unknown", "fixed"])
@pytest.mark.parametrize("swing_k", [0, 5])
def test_without_an_ambient_sensor_summer_is_no_fault_but_a_step_is(settings, swing_k):
    days = np.arange(220 * ROWS_A_DAY) / ROWS_A_DAY
    ambient_c = 15 - 12 * np.cos(2 * np.pi * days / 365) + swing_k * np.sin(2 * np.pi * days)
    before_c, after_c = np.split(ambient_c, [213 * ROWS_A_DAY])
    gearbox = Gearbox(["power_kw"], **settings)
    assert not gearbox.run(213, ambient_c=before_c).any()
    assert gearbox.run(7, ambient_c=after_c, excess_k=6).any()


def test_without_an_ambient_sensor_fouling_is_found_where_a_thermostat_holds_the_oil():
    gearbox = learned(signals=["power_kw"], cooled=True)
    assert gearbox.run(25, excess_k=0.25 * np.arange(25 * ROWS_A_DAY) / ROWS_A_DAY)[-1]


@pytest.mark.parametrize("signals", [("power_kw",), ("ambient_c", "power_kw")])
def test_any_split_into_blocks_gives_the_same_after_the_first_weeks(signals):
    whole, split = (Gearbox(signals, cooled=True) for _ in range(2))
    whole.run(30, (5, 10))
    whole.run(10, (5, 17))
    excess_k = []
    for between_kw in [(5, 10)] * 30 + [(5, 17)] * 10:
        split.run(1, between_kw)
        excess_k.append(split.core.step.facts.learned.lasting_excess_k)
    expected_k = whole.core.step.facts.learned.lasting_excess_k
    np.testing.assert_allclose(np.concatenate(excess_k[30:]), expected_k, atol=1e-6)


@pytest.fixture(scope="module")
def half_years():
    return seasons.simulate(12, 180, seed=5)


@pytest.mark.slow
def test_simulated_seasons_are_no_fault(half_years):
    time_s, signals, _ = half_years
    assert replay(time_s, signals).raised(KIND).sum() <= 1
    assert replay(time_s, without(signals, "ambient_c")).active[KIND].mean() < 0.05


@pytest.mark.slow
@pytest.mark.parametrize("fault", ["fouling", "step"])
def test_a_fault_is_found_in_any_season(half_years, fault):
    time_s, signals, _ = half_years
    assert np.isfinite(days_to_find(time_s, signals, 60, fault)).all()
