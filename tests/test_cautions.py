"""Settings with which an alarm cannot come are pointed out."""

import pytest

from monitor.cli.plant import resolve_plant
from monitor.settings.load import validate
from monitor.settings.site import Site
from tests.support.timeline import MOTOR, PD_113

OIL = {"address": 0, "type": "int16", "scale": 0.1}
LOOP = {"address": 0, "type": "int16", "counts_4_20ma": [0, 27648]}


def specs(*gearboxes):
    tables = [
        {
            "id": f"g{slot}",
            "unit": 1,
            **own,
            "signals": {"oil_temp_c": OIL} | own.get("signals", {}),
        }
        for slot, own in enumerate(gearboxes)
    ]
    settings = {"bus": [{"name": "plc", "url": "tcp://127.0.0.1:502"}], "gearbox": tables}
    return resolve_plant(validate(Site, settings, "site.toml")).specs


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"signals": {"oil_temp_c": LOOP | {"range": [0, 80]}}}, "up to 80 °C only"),
        ({"signals": {"oil_temp_c": LOOP | {"range": [0, 90]}}}, "counts as too hot"),
        ({"signals": {"oil_temp_c": LOOP | {"range": [32, 150], "measured_in": "°F"}}}, "65.56 °C"),
        ({"signals": {"oil_temp_c": OIL | {"scale": 0.001}}}, "up to 32.77 °C only"),
        (PD_113 | {"signals": {"power_kw": LOOP | {"address": 1, "range": [0, 10]}}}, "13.5 kW"),
        (PD_113 | {"oil_limit_c": 130}, "above the maker's 90 °C"),
        ({"model": "EP 4", "oil_limit_c": 110}, "above the maker's 100 °C"),
        ({"oil_limit_c": 130}, "90 °C that is usual"),
        (PD_113 | {"max_torque_nm": 314_000}, "above the maker's 31400 Nm"),
        ({"alarms": {"oil_temp_high": {"delay_s": 86_400}}}, "waits 1,440 minutes"),
        ({"alarms": {"oil_change_overdue": {"used_pct": 1000}}}, "1000 %"),
        ({"oil_pump": True, "thermostat_c": 88}, "only expected from 93 °C"),
        ({"motor": MOTOR, "running_above_rpm": 1500}, "count as stopped"),
    ],
)
def test_each_gets_one_caution(settings, words):
    [caution] = specs(settings)[0].cautions
    assert words in caution


@pytest.mark.parametrize(
    "settings",
    [
        {},
        PD_113 | {"cooler": "EA", "oil_limit_c": 80, "max_torque_nm": 30_000, "motor": MOTOR},
        {"model": "EP 4", "oil": "synthetic", "oil_limit_c": 120},
        {"signals": {"oil_temp_c": LOOP | {"range": [-50, 150]}}},
    ],
)
def test_sound_settings_get_none(settings):
    assert specs(settings)[0].cautions == ()


def test_one_alive_signal_speaks_for_every_gearbox_on_its_device():
    drive = {"address": 5, "type": "int16", "unit": 7}
    first, second, other = specs(
        {"signals": {"alive": {"address": 9, "bit": 0}, "power_kw": drive}},
        {"signals": {"oil_temp_c": OIL | {"address": 1}}},
        {"unit": 2},
    )
    assert ["alive" in spec.signals for spec in (first, second, other)] == [True, True, False]
    assert first.source.apart_from_alive == first.source.apart_from_oil == {"power_kw"}
