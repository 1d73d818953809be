"""A sixth maker is one file: the one in the manual."""

import re

import pytest

from monitor.catalogue.library import Library
from monitor.errors import UserError
from monitor.resolve import resolve_gearboxes
from monitor.settings.gearbox import GearboxSettings


@pytest.fixture
def example(pytestconfig, tmp_path):
    manual = (pytestconfig.rootpath / "docs/catalogues.md").read_text(encoding="utf-8")
    path = tmp_path / "acme.toml"
    path.write_text(re.search(r"```toml\n(format.*?)```", manual, re.S)[1], encoding="utf-8")
    return path


def test_it_rates(example, rating):
    flags = f"--catalogue {example} --ambient 30 --duty 75 --altitude 1000 --mounting V5 --power 20"
    result = rating("acm 20 F 12,5 AD2", flags)
    kw = 12 * 0.95 * (1.3 + 1.0 + 1.0 + 0.75) / 4 * 0.9
    assert result["thermal_rating_kw"] == pytest.approx(kw)
    assert result["cooler_kw"] == pytest.approx((20 - kw) * 42 / 860)
    assert "cooler L1" in result["cure"]
    assert (result["nominal_torque_nm"], result["oil_quantity_l"]) == (1000, 3.1)


def test_it_resolves_beside_the_packaged_ones(example):
    models = ["AC 20 SH 20", "AC 30", "DA47"]
    gearboxes = [GearboxSettings(id="g", model=model, input_speed_rpm=1050) for model in models]
    specs = resolve_gearboxes(gearboxes, [frozenset()] * 3, [example])
    assert [spec.catalogue for spec in specs] == ["Acme AC", "Acme AC", "DA series"]
    assert [spec.load.nominal_torque_nm for spec in specs] == [900, 2000, None]
    assert [spec.oil.quantity_l for spec in specs] == [1.8, 3.2, 3.6]


def test_three_lines_replace_a_packaged_model(tmp_path, rating):
    path = tmp_path / "own.toml"
    path.write_text('format = 1\nname = "Own"\nmodel = [{ name = "DA47", thermal_kw = 3 }]')
    assert rating("DA47", f"--catalogue {path}")["thermal_rating_kw"] == 3


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"Acme AC"', '""', "name"),
        ("format = 1", "format = 2", "format"),
        ("thermal_kw = 12 ", "thermal_kv = 12 ", "thermal_kw"),
        ("thermal_kw = 12 ", "thermal_kw = nan ", "above 0"),
        ("at = [0, 2000]", "at = [2000, 0]", "must rise"),
        ("values = [1.0, 0.9]", "values = [1.0]", "for each"),
        ("values = [1.0, 0.9]", "", r"at \+ values"),
        ("duty_pct = [50, 100]", "duty_pct = [0.5, 1]", "100 %"),
        ("[1.0, 0.75]]", "[1.0]]", "one value per duty_pct"),
        ('"< 0.5"', '"0.5"', "no band"),
        ("[0.8, 1.0, 1.3]", "[0.8]", "one value per band"),
        ('"B3 B8" = 1.0', "B3 = 1.0", "lacks position B8"),
        ('default = "B3"', 'default = "B5"', "not among"),
        ('name = "air_speed"', 'name = "altitude"', "twice"),
        ('name = "AC 30"', 'name = "ac20"', "twice"),
        ("ratios = [20]", "ratios = [10]", "twice"),
        ("[1400, 1000]", "[1000, 1400]", "misprint"),
        ("[1400, 1000]", "[1400]", "one torque_nm per"),
        ("[1.5, 1.8]", "[1.5]", "one oil quantity per"),
        ("nominal_n2h = 100000", "nominal_n2h = 5", "one of"),
        ("[1.25, 1.4]]", "[1.25]]", "2 rows of 2"),
    ],
)
def test_a_mistake_is_refused_with_its_place(example, right, wrong, message):
    text = example.read_text(encoding="utf-8")
    assert text.count(right) == 1
    example.write_text(text.replace(right, wrong), encoding="utf-8")
    with pytest.raises(UserError, match=f"acme.toml.*{message}"):
        Library([example])
