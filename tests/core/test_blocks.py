"""Live polling passes one row at a time and a replay thousands: the results must not differ."""

import dataclasses

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Readings
from monitor.core.fleet import Fleet
from monitor.core.window import Window
from tests.support.timeline import START_S, spec_of

RANGES = {
    "oil_temp_c": (60, 100),
    "ambient_c": (10, 60),
    "oil_flow_l_min": (0, 2),
    "power_kw": (0, 40),
    "speed_rpm": (0, 3000),
    "motor_torque_nm": (0, 400),
    "running": (0, 1),
    "alive": (0, 9),
}
SPECS = [
    spec_of(RANGES, model="PD 113 S3", ratio=109.3, cooler="EA"),
    spec_of(RANGES, model="PT2403L", ratio=50, nominal_torque_nm=5000),
    spec_of(RANGES, model="EP 4 1/5", input_speed_rpm=700, motor={"rated_speed_rpm": 1450}),
    spec_of(
        set(RANGES) - {"alive", "motor_torque_nm"},
        thermal_rating_kw=15,
        alarms={"thermal_overload": {"mean_over_s": 120}},
    ),
]


def random_readings(seed, spacing_s, rows=240):
    rng = np.random.default_rng(seed)
    values = np.full((len(SIGNALS), rows, len(SPECS)), np.nan)
    for name, (low, high) in RANGES.items():
        levels = rng.uniform(low, high, (rows // 12, len(SPECS)))
        levels[rng.random(levels.shape) < 0.15] = np.nan
        levels[rng.random(levels.shape) < 0.15] = low
        values[SIGNAL_INDEX[name]] = levels.repeat(12, axis=0)
    values[SIGNAL_INDEX["alive"]] += np.arange(rows)[:, None] % 2 * (rng.random((rows, 1)) < 0.7)
    values[SIGNAL_INDEX["oil_temp_c"]][rng.random((rows, len(SPECS))) < 0.03] = rng.choice(
        [0, 85, 3]
    )
    values[:, :, -1][[name not in SPECS[-1].signals for name in SIGNALS]] = np.nan
    gap = rng.random(rows) < 0.02
    step_s = np.where(gap, 50.0, 1.0) * spacing_s
    return Readings(START_S + step_s.cumsum(), step_s, gap, values)


def rows_of(readings, rows):
    return Readings(
        readings.time_s[rows], readings.step_s[rows], readings.gap[rows], readings.values[:, rows]
    )


@settings(max_examples=12)
@given(st.integers(0, 999), st.sampled_from([1.0, 10.0, 600.0]), st.sampled_from([1, 7]))
def test_any_split_into_blocks_gives_the_same(seed, spacing_s, size):
    readings = random_readings(seed, spacing_s)
    whole = Fleet(SPECS, spacing_s).step(readings)
    fleet = Fleet(SPECS, spacing_s)
    parts = [fleet.step(rows_of(readings, slice(row, row + size))) for row in range(0, 240, size)]
    assert whole.changes
    for name in ("active", "pending", "unwatched"):
        joined = np.hstack([getattr(part, name) for part in parts])
        np.testing.assert_array_equal(joined, getattr(whole, name), name)
    joined = np.hstack([part.states.values for part in parts])
    np.testing.assert_allclose(joined, whole.states.values, rtol=1e-5, atol=0.11)


def test_gearboxes_do_not_affect_each_other():
    readings = random_readings(3, 60.0)
    together = Fleet(SPECS, 60.0).step(readings)
    for slot, spec in enumerate(SPECS):
        own = dataclasses.replace(readings, values=readings.values[:, :, [slot]])
        alone = Fleet([spec], 60.0).step(own)
        np.testing.assert_array_equal(alone.active[..., 0], together.active[..., slot])
        np.testing.assert_allclose(
            alone.states.values[..., 0], together.states.values[..., slot], rtol=1e-5, atol=0.11
        )


@given(st.lists(st.integers(0, 9), min_size=1, max_size=200))
def test_a_window_sums_its_span(amounts):
    sums = Window(60.0, 1, 1).add(np.ones(len(amounts)), np.array(amounts, dtype=float)[:, None])
    assert sums.ravel().tolist() == [sum(amounts[: row + 1][-60:]) for row in range(len(amounts))]
