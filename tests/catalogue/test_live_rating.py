"""The rating of a running fleet, with its coolers."""

from math import nan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.core.facts import Observed
from monitor.core.thermal.ambient_out_of_range import rated_limit_c
from monitor.core.thermal.explanation import cure, explain
from monitor.core.thermal.rating import ThermalRating

FLOW = ["oil_flow_l_min"]
UNCOOLED_KW = 15 * 0.9
CREDIT_KW_PER_L_MIN = 30 / (62 * 0.07)


def rate(specs, ambient_c=20, duty_pct=100, oil_c=80, flow=nan, flow_ok=nan, running=1):
    """A row per ambient."""
    shape = (np.size(ambient_c), len(specs))

    def block(value):
        return np.broadcast_to(np.reshape(np.array(value, float), (-1, 1)), shape)

    times = np.ones(shape[0])
    signals = map(block, (oil_c, ambient_c, flow, flow_ok, 10, 1400, running))
    return ThermalRating(specs).rate(Observed(times, times, times, *signals), block(duty_pct))


@pytest.fixture(scope="module")
def fleet(resolve):
    by_hand = {"base_rating_kw": {"20": 15, "40": 10}}
    return [
        resolve("PD 113 S3", FLOW, cooler="EA"),
        resolve("PD 101 S4", altitude_m=2000),
        resolve("DA47"),
        resolve("PT2403L", FLOW, cooler="E2", cooled_rating_kw="20=45,40=40", **by_hand),
        resolve(**by_hand),
        resolve(thermal_rating_kw=7),
        resolve("EP 4"),
    ]


@given(
    st.lists(st.floats(-60, 120) | st.just(nan), min_size=1, max_size=3),
    st.floats(0, 100) | st.just(nan),
    st.floats(0, 20) | st.just(nan),
)
def test_the_fleet_is_rated_as_each_gearbox_is_explained(fleet, ambients_c, duty_pct, flow):
    explained = [
        [explain(spec.thermal, c, duty_pct, 80, flow)["thermal_rating_kw"] for spec in fleet]
        for c in ambients_c
    ]
    np.testing.assert_allclose(rate(fleet, ambients_c, duty_pct, flow=flow), explained, atol=1e-8)


def test_hotter_air_never_rates_higher_and_no_rating_is_negative(fleet):
    kw = rate(fleet[:-1], np.arange(-60, 130), flow=8)
    assert (np.diff(kw, axis=0) < 1e-9).all()
    assert (kw >= 0).all()


def test_unknown_ambient_leaves_only_a_fixed_rating(fleet):
    np.testing.assert_array_equal(rate(fleet, nan)[0], [nan] * 5 + [7, nan])


def test_a_fleet_with_no_table_at_all(resolve):
    np.testing.assert_array_equal(rate([resolve(), resolve(thermal_rating_kw=7)]), [[nan, 7]])


def test_ambient_ranges(fleet, resolve):
    specs = [*fleet, resolve("PT2403L", min_ambient_c=-10)]
    lowest_c, highest_c = (rated_limit_c(specs, f"{end}_ambient_c") for end in ("min", "max"))
    np.testing.assert_array_equal(lowest_c, [nan, nan, -30, 5, nan, nan, -30, -10])
    np.testing.assert_array_equal(highest_c, [50, 50, 50, 40, 40, nan, 60, 40])


@pytest.mark.parametrize(
    ("readings", "counted_l_min"),
    [
        ({"flow": 8}, 8),
        ({"flow": 50}, 8),
        ({"flow": 2.793}, 2.793),
        ({"flow": 1.9}, 0),
        ({"flow": nan}, 0),
        ({"flow_ok": 1}, 8),
        ({"flow_ok": 0}, 0),
        ({"flow": 8, "flow_ok": 0}, 0),
        ({"flow": 4, "flow_ok": 1}, 4),
        ({"flow": 0, "oil_c": 64}, 8),
        ({"flow": 0, "oil_c": 65}, 0),
        ({"flow": 0, "oil_c": nan}, 0),
        ({"flow": 0, "running": 0}, 8),
    ],
)
def test_the_credit_goes_as_far_as_the_flow(fleet, readings, counted_l_min):
    kw = UNCOOLED_KW + counted_l_min * CREDIT_KW_PER_L_MIN
    assert rate(fleet[:1], **readings).item() == pytest.approx(kw)


def test_thin_air_derates_an_air_cooler_but_no_water_cooler(resolve):
    water = {"cooler": "mine", "cooler_capacity_kw": 2, "cooling_water_c": 20}
    specs = [resolve("PD 113 S3", FLOW, altitude_m=3000, **c) for c in ({"cooler": "EA"}, water)]
    credit_kw = rate(specs, flow=8)[0] - UNCOOLED_KW * 0.81
    assert credit_kw == pytest.approx([4 * 0.81 * 860 / 62, 2 * 860 / 62])


def test_a_thermostat_that_starts_too_late_earns_nothing_at_rest(resolve):
    spec = resolve("PD 113 S3", FLOW, cooler="EA", oil_limit_c=60)
    assert rate([spec], oil_c=55, flow=0).item() == pytest.approx(15 * 0.38)
    assert "too late" in " ".join(spec.notes)


@pytest.mark.parametrize(("model", "ambient_c", "kw"), [("PD 113 S3", 20, 90), ("DA47", 25, 100)])
def test_wind_and_feet_do_not_multiply_a_cooled_rating(resolve, model, ambient_c, kw):
    spec = resolve(model, FLOW, cooled_rating_kw=100, air_speed_m_s=5, foot_version=True)
    assert rate([spec], ambient_c, flow=8).item() == pytest.approx(kw)


def test_hot_air_derates_the_cooler(fleet):
    assert rate(fleet[:1], 60, flow=8).item() == pytest.approx(13.5 * 0.44 + 3 * 860 / 62)


@pytest.mark.parametrize(
    ("model", "signals", "settings"),
    [
        ("PD 113 S3", [], {"cooler": "EA"}),
        ("PD 131 S5", FLOW, {"cooler": "EC"}),
        ("PT2403L", FLOW, {"cooler": "E1", "base_rating": "20=15,40=10"}),
    ],
)
def test_no_credit_without_a_flow_signal_or_a_rule(resolve, model, signals, settings):
    cooled, plain = resolve(model, signals, **settings), resolve(model, **settings | {"cooler": ""})
    with_cooler_kw, without_kw = rate([cooled, plain], oil_c=40, flow=20)[0]
    assert with_cooler_kw == without_kw
    assert "no credit" in " ".join(cooled.notes)


def test_a_stated_cooled_rating(resolve):
    def kw(flow, **more):
        ratings = {"base_rating_kw": "20=15,40=10", "cooled_rating_kw": "20=45,40=40"}
        spec = resolve("PT2403L", FLOW, cooler="E2", **ratings, **more)
        return rate([spec], flow=flow).item()

    assert kw(5.6, altitude_m=1500) == pytest.approx(45 * 0.98)
    assert kw(0, altitude_m=1500) == pytest.approx(15 * 0.95)
    assert kw(2.8) == pytest.approx(30)
    assert kw(5.6, cooling_water_c=50) == pytest.approx(35)


def test_a_cooler_of_no_catalogue(resolve):
    cooler = {"cooler_capacity_kw": 2, "cooler_constant": 43}
    spec = resolve(None, ["flow_ok"], thermal_rating_kw=10, **cooler)
    assert rate([spec], flow_ok=1).item() == pytest.approx(50)
    assert rate([spec], flow_ok=0).item() == 10


@pytest.mark.parametrize(
    ("settings", "power_kw", "words"),
    [
        ({}, 30, "1.19 kW with 2.39 l/min of oil. Fit cooler EA"),
        ({}, 75, "Fit cooler EB"),
        ({}, 500, "No cooler of the catalogue is enough"),
        ({"cooler": "EA"}, 30, "add an oil_flow_l_min"),
        ({"cooler": "EA", "signals": FLOW}, 30, "check its pump"),
        ({"cooler": "EA", "signals": FLOW}, 100, "Fit cooler EC"),
    ],
)
def test_the_cure(resolve, settings, power_kw, words):
    assert words in cure(resolve("PD 113 S3", **settings).thermal, power_kw, 20, 100)
