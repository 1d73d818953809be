"""What a gearbox takes from its catalogue, and what its settings replace."""

from bisect import bisect_right

import pytest

from monitor.core.spec import LoadSpec, OilSpec, PumpSpec
from monitor.errors import UserError
from monitor.resolve import resolve_gearboxes
from monitor.settings.gearbox import GearboxSettings

FLOW = ["oil_flow_l_min"]


def test_pds_row(resolve):
    spec = resolve("PD 113 S3 FS 109.2")
    assert spec.oil == OilSpec(100, 2000, 365, 3.5, (), 150, 14.5, -20, -20, 60)
    load = spec.load
    assert (load.ratio, load.efficiency) == (109.3, 0.94)
    assert (load.nominal_torque_nm, load.max_torque_nm) == (15700, 31400)
    assert (load.continuous_speed_rpm, load.max_speed_rpm) == (1500, 2800)
    assert load.life_curve == ((1e4, 17740), (2e4, 15700), (5e4, 13360), (1e5, 11830))
    assert resolve("PD 127 S1").load.continuous_speed_rpm == 750


@pytest.mark.parametrize("settings", [{}, {"ratio": 100, "special_ratio": True}])
def test_without_a_listed_ratio_the_safest_row_counts(resolve, settings):
    spec = resolve("PD 113 S3", **settings)
    assert (spec.load.nominal_torque_nm, spec.load.max_torque_nm) == (9130, 18260)
    assert spec.load.ratio == settings.get("ratio")
    assert "safest row" in " ".join(spec.notes)


def test_no_catalogue_invents_nothing_and_says_what_to_enter(resolve):
    spec = resolve()
    assert (spec.catalogue, spec.model, spec.pump) == (None, None, None)
    assert (spec.oil, spec.load) == (OilSpec(min_temp_c=-25, min_temp_is_assumed=True), LoadSpec())
    for setting in ("base_rating_kw", "oil_interval_hours", "iso_vg", "nominal_torque_nm", "ratio"):
        assert setting in " ".join(spec.notes)


@pytest.mark.parametrize("model", [None, "PD 113 S3"])
def test_every_figure_can_be_entered(resolve, model):
    oil = {"iso_vg": "ISO VG 320", "viscosity_100c_cst": 25, "cold_start_c": 0}
    oil |= {"oil_first_change_hours": 50, "oil_interval_hours": 4000, "oil_interval_days": 700}
    oil |= {"oil_quantity_l": 9, "min_ambient_c": 0, "max_ambient_c": 45}
    load = {"ratio": 57.6, "efficiency": 0.9, "nominal_torque_nm": 500, "max_torque_nm": 900}
    load |= {"continuous_speed_rpm": 1800, "max_speed_rpm": 2000, "damage_exponent": 3}
    spec = resolve(model, FLOW, min_flow_l_min=3, thermostat_c=0, **oil, **load)
    assert spec.oil == OilSpec(50, 4000, 700, 9, (), 320, 25, 0, 0, 45)
    assert {name: getattr(spec.load, name) for name in load} == load
    assert spec.pump == PumpSpec(3, 0)


@pytest.mark.parametrize(
    ("model", "oil", "first_hours", "hours"),
    [
        ("PT2403L", "mineral", None, 10000),
        ("PT2403L", "synthetic", None, 20000),
        ("DR373", "Synthetic", None, 20000),
        ("DA47", "synthetic", None, 10000),
        ("EP 4", "mineral", 500, None),
        ("EP 4", "synthetic", None, 12500),
    ],
)
def test_oil_intervals(resolve, model, oil, first_hours, hours):
    spec = resolve(model, oil=oil).oil
    assert (spec.first_change_hours, spec.interval_hours) == (first_hours, hours)


@pytest.mark.parametrize(
    ("model", "mounting", "litres"),
    [
        ("PD 113 S3 FVS", None, 12.4),
        ("PD 113 S3 FC", "vertical", 7.0),
        ("PD 113 S3 FS 109.3 GM65", None, 4.2),
        ("PD 113 S3 FS 109.3 GM65 V1", None, 8.4),
        ("PDA 113 S3 MS", "H3", 5.9),
        ("PDA 113 S3 MS", None, None),
        ("PD 113 S3", None, None),
        ("PD 113 S3 HS", None, None),
        ("PD 113 S3 SDF", None, None),
        ("PV2702L", None, 4.7),
        ("PV1902L", "M4", None),
        ("RN1102K", "m3 b", 1.25),
        ("RN1102K", "M2", 2.3),
        ("RN1102K", "M1", None),
        ("DA47", "M4", 7),
        ("DR375", "M2", 4.3),
        ("EP 4 1/5", 3, 2.1),
        ("EP 4", None, None),
    ],
)
def test_oil_quantity_is_exact_or_unknown(resolve, model, mounting, litres):
    spec = resolve(model, mounting=mounting)
    assert spec.oil.quantity_l == litres
    assert ("oil_quantity_l" in " ".join(spec.notes)) == (litres is None)


@pytest.mark.parametrize(
    ("model", "iso_vg", "limits"),
    [
        ("DA47", 220, (-5, -5, 40)),
        ("DA47", 150, (-15, -15, 25)),
        ("DA47", None, (-15, -15, 40)),
        ("DR373", 320, (-10, -10, 40)),
        ("EP 4", 320, (0, None, None)),
    ],
)
def test_temperature_range_of_the_grade(resolve, model, iso_vg, limits):
    oil = resolve(model, iso_vg=iso_vg).oil
    assert (oil.min_temp_c, oil.min_ambient_c, oil.max_ambient_c) == limits


@pytest.mark.parametrize(
    ("model", "settings", "hours", "starts", "factor"),
    [
        ("PT2403L", {}, 4, 100, 1.2),  # the catalogue's example
        ("PT2403L", {"application": "Crane hoisting"}, 4, 1, 1.2),  # and its cross-check
        ("PT2403L", {}, 4, 99, 1.1),
        ("PT2403L", {"application": "rotary-kiln"}, 24, 300, 2.4),
        ("PT2403L", {"load_class": "M", "driver_factor": 1.25}, 8, 10, 1.3 * 1.25),
        ("PD 113 S3", {}, 24, 0, 1.5),
        ("PD 113 S3", {"load_class": "heavy"}, 6, 50, 2.1),
        ("PD 113 S3", {"load_class": "heavy"}, 6, 51, 2.5),
        ("DR373", {"service_factor_required": 1.3}, 16, 1, 1.3),
    ],
)
def test_service_factor(resolve, model, settings, hours, starts, factor):
    table = resolve(model, **settings).load.service_factors
    by_starts = table.factors[bisect_right(table.hours_per_day_edges, hours)]
    assert by_starts[bisect_right(table.starts_per_hour_edges, starts)] == factor


def test_torque_by_speed(resolve):
    def nominal_nm(**settings):
        return resolve("EP 4", ratio="1/5", **settings).load.nominal_torque_nm

    assert nominal_nm(input_speed_rpm=504.8) == round(892.9 * 1.55)
    assert nominal_nm(motor={"rated_speed_rpm": 1514.4}) == round(595.3 * 1.60)
    assert nominal_nm(input_speed_rpm=100) == round(892.9 * 1.55)
    assert nominal_nm(input_speed_rpm=2500) < nominal_nm() == round(446.5 * 1.76)


@pytest.mark.parametrize(
    ("model", "signals", "settings", "pump"),
    [
        ("PD 113 S3", [], {}, None),
        ("PD 113 S3", FLOW, {}, PumpSpec(0.5, 60)),
        ("PD 113 S3", FLOW, {"oil_pump": False}, None),
        ("PD 113 S3", FLOW, {"oil_pump": True}, PumpSpec(0.5, None)),
        ("PD 113 S3", FLOW, {"cooler": "ea"}, PumpSpec(2, 60)),
        ("PD 113 S3", FLOW, {"cooler": "EA", "thermostat": False}, PumpSpec(2, None)),
        ("PT2403L", ["flow_ok"], {"cooler": "R1"}, PumpSpec(15.5, None)),
        (None, FLOW, {}, PumpSpec(0.5, None)),
    ],
)
def test_pump(resolve, model, signals, settings, pump):
    assert resolve(model, signals, **settings).pump == pump


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"cooler": "EA", "oil_pump": False}, "Remove one"),
        ({"thermostat": False, "thermostat_c": 50}, "Remove one"),
        ({"base_rating_kw": 5, "thermal_rating_kw": 5}, "Remove one"),
        ({"nominal_torque_nm": 99000}, "above the maximum"),
        ({"continuous_speed_rpm": 3000}, "max_speed_rpm"),
        ({"viscosity_100c_cst": 150}, "data sheet"),
        ({"min_ambient_c": 70}, "range is empty"),
        ({"application": "hoist"}, "load_class"),
        ({"model": "PT2403L", "application": "belt conveyer"}, '"belt-conveyor"'),
        ({"model": "PD 131 S7"}, "comes as"),
    ],
)
def test_errors_name_the_gearbox(settings, message):
    gearbox = GearboxSettings.model_validate({"id": "mixer-2", "model": "PD 113 S3", **settings})
    with pytest.raises(UserError, match=f'^site.toml, gearbox "mixer-2": .*{message}'):
        resolve_gearboxes([gearbox], [frozenset()], place="site.toml")


def test_only_gearboxes_that_are_alike_share_their_figures():
    changes = [{}, {}, {"altitude_m": 750}, {}]
    gearboxes = [GearboxSettings(id=f"g{n}", model="DA47", **own) for n, own in enumerate(changes)]
    specs = resolve_gearboxes(gearboxes, [frozenset()] * 3 + [frozenset(FLOW)])
    assert [spec.id for spec in specs] == ["g0", "g1", "g2", "g3"]
    assert specs[0].thermal is specs[1].thermal
    assert specs[0].thermal != specs[2].thermal
    assert [spec.pump is None for spec in specs] == [True, True, True, False]
