"""The packaged tables are whole, and go the way that physics says."""

import re
from collections import Counter
from itertools import groupby, pairwise

import numpy as np
import pytest

from monitor.catalogue.format import Catalogue
from monitor.catalogue.library import PACKAGED
from monitor.textfile import read_toml

CATALOGUES = {
    path.stem: Catalogue.model_validate(read_toml(path)) for path in sorted(PACKAGED.glob("*.toml"))
}
PDS = CATALOGUES["pds-pd-pda"]
each_catalogue = pytest.mark.parametrize("catalogue", CATALOGUES.values(), ids=CATALOGUES)


def ratios(model):
    return sorted(ratio for row in model.rows for ratio in row.ratios)


def test_nothing_is_missing():
    assert {name: len(catalogue.model) for name, catalogue in CATALOGUES.items()} == {
        "da-series": 13,
        "ege-ep": 8,
        "pds-pd-pda": 158,
        "yilmaz-d": 46,
        "yilmaz-p-r": 70,
    }
    assert sum(len(ratios(model)) for model in PDS.model) == 1793
    assert all(catalogue.source for catalogue in CATALOGUES.values())


@each_catalogue
def test_every_model_and_ratio_resolves_to_itself(catalogue, resolve):
    for model in catalogue.model:
        assert resolve(model.name).model == model.name
        for row in model.rows:
            for ratio in row.ratios:
                spec = resolve(model.name, ratio=ratio)
                assert spec.load.ratio == (row.exact_ratio or ratio)
                assert spec.load.max_torque_nm == row.max_torque_nm


def test_pds_stages_lower_the_rating_and_raise_the_ratio():
    for _, family in groupby(PDS.model, lambda model: model.name[:-1]):
        for fewer, more in pairwise(family):
            assert int(more.name[-1]) == int(fewer.name[-1]) + 1
            assert more.thermal_kw < fewer.thermal_kw
            assert more.max_speed_rpm >= fewer.max_speed_rpm
            assert ratios(more)[0] > ratios(fewer)[0]
            assert ratios(more)[-1] > ratios(fewer)[-1]


def test_pds_torques_fall_gently_and_peak_by_their_size():
    peak_factors = {121: 1.65, 129: 1.5, 131: 1.5, 133: 1.5}
    for model in PDS.model:
        size = int(model.name.split()[1])
        for row in model.rows:
            assert all(0.84 < b / a <= 1 for a, b in pairwise(row.torque_nm)), model.name
            factor = peak_factors.get(size, 2 if size < 135 else 1.3)
            assert row.max_torque_nm == pytest.approx(factor * row.torque_nm[1], rel=0.04)


def test_pds_rows_agree_with_their_neighbours():
    """Rows of one size and nominal torque share gears: none may claim more than the usual row."""
    rows = [(model.name.split()[1], row) for model in PDS.model for row in model.rows]
    for size, row in rows:
        alike = Counter(
            (*other.torque_nm, other.max_torque_nm)
            for other_size, other in rows
            if other_size == size and other.torque_nm[1] == row.torque_nm[1]
            for _ in other.ratios
        )
        usual = np.array(alike.most_common(1)[0][0])
        shares = np.array([*row.torque_nm, row.max_torque_nm]) / usual
        assert (shares > 0.92).all(), (size, row)
        # In these two sizes PD and PDA differ throughout.
        assert (shares < (1.09 if size in ("125", "141") else 1.001)).all(), (size, row)


@each_catalogue
def test_factors_go_the_right_way_and_have_a_reference(catalogue):
    for factor in catalogue.thermal.factor:
        if table := factor.grid or factor.values:
            direction = 1 if factor.by in ("air_speed_m_s", "oil_limit_c") else -1
            assert (direction * np.diff(table, axis=0) > 0).all(), factor.name
            assert 1.0 in np.array(table)
        if factor.grid:
            assert (np.diff(factor.grid, axis=1) < 0).all()


@each_catalogue
def test_thicker_oil_is_for_warmer_places(catalogue):
    assert set(catalogue.oil) == {"mineral", "synthetic"}
    for oil in catalogue.oil.values():
        table = [list(grade.model_dump(exclude_none=True).values()) for grade in oil.grades]
        assert (np.diff(table, axis=0) >= 0).all()
        assert all(low <= 0 < high for _, low, high in table)


@each_catalogue
def test_oil_quantities_of_one_model_are_of_one_magnitude(catalogue):
    """A lost decimal comma makes a figure ten times too large."""
    checked = 0
    for model in catalogue.model:
        tables = [ratings.oil_l for ratings in (model, *model.rows) if ratings.oil_l]
        cells = [np.atleast_1d(cell) for table in tables for cell in table.values()]
        if litres := [float(figure) for cell in cells for figure in cell if figure != "-"]:
            checked += 1
            assert max(litres) / min(litres) < 7, model.name
    assert checked > 0.6 * len(catalogue.model)


@pytest.mark.parametrize("name", ["pds-pd-pda", "yilmaz-p-r"])
def test_service_factors_and_coolers_rise(name):
    tables = CATALOGUES[name].service_factor
    by_class = np.array([tables.load_class[name] for name in ("uniform", "moderate", "heavy")])
    for axis in range(3):
        assert (np.diff(by_class, axis=axis) >= 0).all()
    for application in tables.application.values():
        assert 0.9 <= application.factors[0] <= application.factors[-1] <= 2.5
        assert (np.diff(application.factors) >= 0).all()
    for _, coolers in groupby(CATALOGUES[name].coolers.types, lambda cooler: cooler.name[0]):
        for small, large in pairwise(coolers):
            assert small.capacity_kw < large.capacity_kw
            assert small.flow_l_min <= large.flow_l_min


def test_ratings_and_torques_rise_with_size():
    da_kw = [model.thermal_kw for model in CATALOGUES["da-series"].model if model.thermal_kw]
    assert da_kw == [5, 5, 7, 9, 9, 15.5, 24, 30, 36, 49]
    d_nm = [m.nominal_torque_nm for m in CATALOGUES["yilmaz-d"].model if m.nominal_torque_nm]
    assert d_nm == sorted(d_nm)
    for small, large in pairwise(CATALOGUES["ege-ep"].model):
        for small_row, large_row in zip(small.rows, large.rows, strict=True):
            assert small_row.torque_nm[0] < large_row.torque_nm[0]


def test_ege_torque_follows_speed_smoothly():
    for model in CATALOGUES["ege-ep"].model:
        for row in model.rows:
            assert all(0.85 < b / a < 1.06 for a, b in pairwise(row.torque_nm)), model.name
            assert row.exact_ratio == pytest.approx(row.ratios[0], rel=0.1)


def test_the_manual_lists_every_corrected_torque(pytestconfig):
    manual = (pytestconfig.rootpath / "docs/catalogues.md").read_text(encoding="utf-8")
    corrected = [(model, row) for model in PDS.model for row in model.rows if row.note]
    assert corrected
    for model, row in corrected:
        for printed, used in re.findall(r"(\d+) to (\d+)", row.note):
            for ratio in row.ratios:
                assert re.search(rf"\| {model.name} \|.*{ratio:g}.*{printed} → {used}", manual)
