import numpy as np
import pytest

from monitor.core.spec import SourceSpec
from tests.support.timeline import Timeline


def believed(oil_temp_c, offline=(), **settings):
    step = Timeline(**settings).run(oil_temp_c=oil_temp_c, offline=offline).step
    return [None if np.isnan(value) else value for value in step.states["oil_temp_c"][:, 0]]


@pytest.mark.parametrize(
    ("read", "expected"),
    [
        ([0, 95, 0, 0, 95], [0, 95, None, None, 95]),
        ([None, 0, 0.1, 0, 0, -0.1], [None, None, 0.1, 0, 0, -0.1]),
        ([95, 0], [95, None]),
    ],
)
def test_oil_that_leaps_to_exactly_zero_is_unknown_until_it_moves(read, expected):
    assert believed(read) == expected


def test_a_plc_that_comes_back_with_zeros_does_not_cool_the_oil():
    assert believed([95, None, 0, None, 0], ["oil_temp_c"]) == [95, None, None, None, None]


def test_a_raw_zero_is_known_behind_an_offset():
    assert believed([95, -50, 95], source=SourceSpec(oil_raw_zero_c=-50)) == [95, None, 95]


def test_a_load_may_leap_to_zero():
    assert Timeline(["power_kw"]).run(power_kw=[950, 0]).last("power_kw") == 0


def test_the_reason_is_given():
    assert "sends 0" in Timeline().run(oil_temp_c=[95, 0]).step.faults[0]["oil_temp_c"]
