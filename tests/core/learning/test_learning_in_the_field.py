"""What is learned, on ENGIE's wind-turbine gearboxes."""

import numpy as np
import pytest

from benchmarks.accuracy.field import TURBINES, crossing_leads_min, raised_on, replay_files

# The 60-minute error in K of a recursive least-squares fit with lags and thermostat terms.
BASELINES_K = {
    ("R80711", "2016spring"): 1.18,
    ("R80711", "2016summer"): 1.05,
    ("R80711", "2017spring"): 1.13,
    ("R80711", "2017H2"): 1.04,
    ("R80790", "2017winter"): 1.37,
    ("R80790", "2017H2"): 1.06,
}


@pytest.mark.parametrize(("turbine", "period"), BASELINES_K)
def test_the_forecast_beats_the_baseline(field_data, turbine, period):
    result = replay_files(field_data, turbine, period)
    assert np.nanmean(result.errors_k(60)) <= BASELINES_K[turbine, period]
    assert np.nanmax(result.fields["forecast_60min_c"]) < 90


def test_the_gearbox_that_ran_hotter_from_august_2017_is_noticed(field_data):
    result = replay_files(field_data, "R80711", *TURBINES["R80711"])
    [day] = raised_on(result, "cooling_degraded")
    assert "2017-08-01" <= day <= "2017-08-23"


def test_the_healthy_gearbox_is_quiet(field_data):
    result = replay_files(field_data, "R80790", *TURBINES["R80790"])
    assert raised_on(result, "cooling_degraded") == raised_on(result, "oil_temp_forecast") == []


def test_every_crossing_of_a_low_limit_is_warned_of_half_an_hour_ahead(field_data):
    assert min(crossing_leads_min(field_data, "R80711", "2017H2", 75)) >= 30
