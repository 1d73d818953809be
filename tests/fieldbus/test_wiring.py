import re

import pytest

from monitor.errors import UserError
from monitor.fieldbus.profiles import load_profiles
from monitor.settings.bus import parse_url
from tests.support.polling import OIL, devices, gearbox, polling, value, wiring

MAI6 = {"profile": "wirenboard-wb-mai6"}
# Profile → (table, address, words) as the device has them, and what they mean.
PROFILES = {
    "siemens-v20": (
        [("holding", 24, [0xFA56, 1234, 4500, 683])],
        {"speed_rpm": -1450, "current_a": 12.34, "motor_torque_nm": 45, "power_kw": 6.83},
    ),
    "danfoss-fc202": (
        [("holding", 16099, [1, 0]), ("holding", 16169, [0, 1480])],
        {"power_kw": 655.36, "speed_rpm": 1480},
    ),
    "schneider-atv320": (
        [("holding", 3201, [0x0637, 0, 0, 123]), ("holding", 8604, [0xFA56])],
        {"running": 1, "current_a": 12.3, "speed_rpm": -1450},
    ),
    "delta-c2000-plus": (
        [("holding", 0x210B, [755, 1450])],
        {"motor_torque_pct": 75.5, "speed_rpm": 1450},
    ),
    "eastron-sdm630": (
        [("input", 0x06, [0x4148, 0]), ("input", 0x34, [0x45EA, 0x6000])],
        {"current_a": 12.5, "electrical_power_kw": 7.5},
    ),
    "eastron-sdm120": (
        [("input", 0x06, [0x4148, 0]), ("input", 0x0C, [0x451C, 0x4000])],
        {"current_a": 12.5, "electrical_power_kw": 2.5},
    ),
    "wirenboard-wb-mai6": ([("input", 1816, [0xFFFF, 0xFE0C])], {"oil_temp_c": -5}),
}


@pytest.mark.parametrize("name", load_profiles())
async def test_each_shipped_profile_reads_its_device_and_admits_that_it_is_untried(name):
    registers, expected = PROFILES[name]
    settings = gearbox(profile=name, channel=1)
    if "oil_temp_c" in expected:
        del settings["signals"]
    assert "not tried on hardware" in wiring([settings]).warnings[0]
    async with devices() as (plant, url), polling(url, [settings]) as poll:
        for table, address, words in registers:
            plant.put_words(1, address, words, table=table)
        sweep = await poll.field.read_all()
    assert {signal: value(sweep, 0, signal) for signal in expected} == expected


def test_a_line_takes_a_profiles_channel_and_may_change_it():
    signals = {
        "oil_temp_c": MAI6 | {"channel": 6, "offset": -1.5},
        "ambient_c": MAI6 | {"channel": 2, "unit": 9},
    }
    assert wiring([gearbox(signals=signals)]).describe(0) == [
        'oil_temp_c: bus "plc", unit 1, input address 1826 (register 31827), int32 ABCD, × 0.01, '
        "-1.5",
        'ambient_c: bus "plc", unit 9, input address 1818 (register 31819), int32 ABCD, × 0.01',
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_profile_is_a_file(tmp_path, encoding):
    path = tmp_path / "Our-PLC.toml"
    text = 'tried_on_hardware = true\n[signals]\noil_temp_c = { register = 40011, type = "int16" }'
    path.write_text(text, encoding=encoding, newline="\r\n")
    wired = wiring([{"id": "a", "unit": 1, "profile": "our-plc"}], node={"profile_files": [path]})
    assert (wired.points[0][0].address, wired.warnings) == (10, [])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[signals]", "no signal"),
        ("[signals]\npower_kw = { address = 1 }", "type is missing"),
        ("format = 2\n[signals]\nrunning = { address = 1, bit = 0 }", "format"),
        ("channels = 2\n[signals]\nrunning = { address = 1, bit = 0 }", "channel_step"),
        ("[signals]\nrunning = { address = 1, bit = 0, unit = 2 }", "settings file"),
    ],
)
def test_a_bad_profile_is_refused_by_its_file(tmp_path, text, cause):
    (path := tmp_path / "ours.toml").write_text(text)
    with pytest.raises(UserError, match=f"ours.toml.*{cause}"):
        load_profiles([path])


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ({"address": 0}, "type is missing"),
        ({"address": 0, "type": "int"}, "int16"),
        ({"type": "int16"}, "either address"),
        (OIL | {"register": 40001}, "only one"),
        ({"register": 11, "type": "int16"}, "address = 10"),
        ({"register": 40000, "type": "int16"}, "from 40001"),
        ({"register": 30001, "table": "holding", "type": "int16"}, "no holding number"),
        (OIL | {"address": 400011}, "write register = 400011"),
        ({"address": 65535, "type": "float32"}, "runs past"),
        (OIL | {"scale": 0}, "scale = 0"),
        (OIL | {"bit": 16}, "bits 0 to 15"),
        (OIL | {"bit": 1, "mask": 2}, "Remove one"),
        (OIL | {"mask": 0x0F, "equals": 0x27}, "never matches"),
        ({"address": 0, "type": "float32", "bit": 1}, "integer type"),
        ({"address": 0, "type": "float32", "table": "coil"}, "single bits"),
        (OIL | {"invalid": [3276.7]}, "before scaling"),
        (OIL | {"invalid": [0x7FFFFFFF]}, "no int16"),
        (OIL | {"invert": True}, "for switches"),
        (OIL | {"range": [0, 100]}, "needs both"),
        (OIL | {"range": [0, 100], "counts_4_20ma": [0, 100]}, "already scales"),
        (OIL | {"range": [0, 100], "counts_4_20ma": [5, 5]}, "two different"),
        (OIL | {"unit": "°F"}, "measured_in"),
        (OIL | {"measured_in": "hp"}, "°C, °F"),
        (OIL | {"bus": "pcl"}, 'Did you mean "plc"'),
        (OIL | {"channel": 2}, "Add the profile"),
        (MAI6, "channel = 1"),
        (MAI6 | {"channel": 7}, "its last is 6"),
        ({"profile": "siemens-v20"}, "has no oil_temp_c"),
        ({"profile": "siemens v20"}, 'Did you mean "siemens-v20"'),
        (40001, "where to read"),
    ],
)
def test_a_bad_line_is_refused_with_place_and_cause(line, cause):
    with pytest.raises(UserError, match=f'gearbox "g1".*oil_temp_c.*{re.escape(cause)}'):
        wiring([gearbox(signals={"oil_temp_c": line})])


@pytest.mark.parametrize(
    ("settings", "urls", "cause"),
    [
        ({"id": "a", "unit": 1}, ["tcp://plc"], "oil_temp_c is missing"),
        (gearbox(), [], r"Add a \[\[bus"),
        (gearbox(), ["tcp://one", "tcp://two"], "bus is missing"),
        (gearbox(signals={"current_a": OIL}), ["tcp://plc"], "rated_power_kw and rated_current_a"),
        (gearbox(motor={"rated_current_a": 5, "no_load_current_a": 9}), ["tcp://plc"], "swapped"),
    ],
)
def test_wiring_that_cannot_work_is_refused(settings, urls, cause):
    with pytest.raises(UserError, match=cause):
        wiring([settings], [{"name": f"b{n}", "url": url} for n, url in enumerate(urls)])


@pytest.mark.parametrize(
    ("gearboxes", "url", "warning"),
    [
        ([gearbox(signals={"speed_rpm": {"address": 3, "bit": 1}})], "tcp://plc", "two values"),
        ([gearbox(profile="delta-c2000-plus")], "tcp://plc", "without rated_power_kw"),
        ([gearbox(profile="eastron-sdm630")], "tcp://plc", "efficiency_pct"),
    ],
)
def test_likely_mistakes_get_a_warning(gearboxes, url, warning):
    assert warning in wiring(gearboxes, [{"name": "plc", "url": url}]).warnings[-1]


@pytest.mark.parametrize(
    "url",
    [
        "192.168.1.5:502", "http://plc", "tcp://", "tcp://plc:0", "tcp://plc:70000", "tcp://a b",
        "tcp://a..b", "tcp://plc?unit=1", "tcp://[::1", "rtu://dev/ttyUSB0", "rtu://COM3",
        "rtu:///dev/x?baud=fast", "rtu:///dev/x?parity=X", "rtu:///dev/x?stopbits=3",
        "rtu:///dev/x?bauds=9600", "rtu:///dev/%00",
    ],
)  # fmt: skip
def test_a_bad_url_is_refused(url):
    with pytest.raises(UserError, match=r"plc.*url"):
        wiring([], [{"name": "plc", "url": url}])


def test_urls_as_people_write_them():
    assert parse_url(" TCP://[::1]:5020 ")[:3] == ("tcp", "::1", 5020)
    assert parse_url("rtu:///dev/serial/by-path/pci-0:1?baudrate=19200&Stop_Bits=2&parity=o") == (
        ("rtu", "/dev/serial/by-path/pci-0:1", 0, 19200, "O", 2)
    )
