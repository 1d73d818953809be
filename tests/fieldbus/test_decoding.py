import math
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.fieldbus.decode import Decoder
from tests.support.polling import devices, gearbox, offline, point, polling, value

FORMATS = {
    "int16": "h", "uint16": "H", "int32": "i", "uint32": "I",
    "int64": "q", "uint64": "Q", "float32": "f", "float64": "d",
}  # fmt: skip
ORDERS = ("ABCD", "CDAB", "BADC", "DCBA")


def on_wire(number, value_type, order):
    endian = ">" if order in ("ABCD", "BADC") else "<"
    data = struct.pack(endian + FORMATS[value_type], number)
    if order in ("BADC", "CDAB"):
        data = np.frombuffer(data, np.uint16).byteswap().tobytes()
    return data


def reader(name="oil_temp_c", **keys):
    """Gives a function from bytes, or their hex, to the value or the reason why there is none."""
    decoder = Decoder([point(name, **keys)], np.array([0]))

    def read(data):
        data = bytes.fromhex(data) if isinstance(data, str) else data
        values, faults = decoder.decode(data, np.array([True]))
        assert math.isnan(values[0]) == bool(faults)
        return faults.get(0, values[0])

    return read


@given(st.sampled_from(list(FORMATS)), st.sampled_from(ORDERS), st.integers(-30000, 30000))
def test_every_type_in_every_order(value_type, order, number):
    number = abs(number) if value_type.startswith("u") else number
    read = reader("speed_rpm", type=value_type, order=order, scale=0.5, offset=3)
    assert read(on_wire(number, value_type, order)) == number * 0.5 + 3


@given(st.sampled_from(list(FORMATS)), st.sampled_from(ORDERS), st.binary(min_size=8, max_size=8))
def test_any_bytes_give_a_finite_number_or_a_reason(value_type, order, data):
    result = reader(type=value_type, order=order)(data)
    assert isinstance(result, str) or math.isfinite(result)


@pytest.mark.parametrize(
    ("data", "name", "keys", "expected"),
    [
        ("4282 999A", "oil_temp_c", {"type": "float32"}, 65.3),
        ("999A 4282", "oil_temp_c", {"type": "REAL", "order": "cdab"}, 65.3),
        ("8242 9A99", "oil_temp_c", {"type": "float32", "order": "BADC"}, 65.3),
        ("9A99 8242", "oil_temp_c", {"type": "float32", "order": "DCBA"}, 65.3),
        ("0000 0000", "oil_temp_c", {"type": "float32"}, 0),
        ("FFCE", "oil_temp_c", {"type": "int16", "scale": 0.1}, -5),
        ("FFFF", "oil_temp_c", {"type": "int16", "scale": 0.1}, -0.1),
        ("FE70", "oil_temp_c", {"type": "int16", "scale": 0.1, "measured_in": "°F"}, -40),
        ("0161", "oil_temp_c", {"type": "int16", "measured_in": "K"}, 79.85),
        ("2EE0", "power_kw", {"type": "int16", "measured_in": "W"}, 12),
        ("0014", "power_kw", {"type": "int16", "measured_in": "HP"}, 14.914),
        ("0003", "oil_flow_l_min", {"type": "int16", "measured_in": "m³/h"}, 50),
        ("8000", "speed_rpm", {"type": "uint16", "scale": 0.1, "offset": -3276.8}, 0),
        ("7FFF", "oil_temp_c", {"type": "int16", "scale": 120 / 32767}, 120),
        ("F28D", "oil_temp_c", {"type": "uint16", "mask": 0x0FFF, "scale": 0.1}, 65.3),
        ("41FF", "oil_temp_c", {"mask": 0xFF00}, 65),
        ("0008", "running", {"bit": 3}, 1),
        ("FFF7", "running", {"bit": 3}, 0),
        ("8000", "running", {"bit": 15, "type": "int16"}, 1),
        ("8000 0000 0000 0001", "running", {"bit": 63, "type": "uint64"}, 1),
        ("0008", "flow_ok", {"bit": 3, "invert": True}, 0),
        ("FFFF", "running", {"type": "int16"}, 1),
        ("0030", "running", {"mask": 0x11}, 1),
        ("0637", "running", {"mask": 0x6F, "equals": 0x27}, 1),
        ("0617", "running", {"mask": 0x6F, "equals": 0x27}, 0),
        ("0002", "running", {"equals": 3}, 0),
    ],
)
def test_known_words(data, name, keys, expected):
    assert reader(name, **keys)(data) == pytest.approx(expected, abs=1e-4)


def test_a_converted_limit_is_not_a_hair_above_itself():
    assert reader(type="int16", scale=0.1, measured_in="F")(on_wire(1940, "int16", "ABCD")) == 90


@pytest.mark.parametrize(
    ("data", "name", "keys"),
    [
        ("8000", "oil_temp_c", {"type": "int16", "scale": 0.1}),
        ("7FFF", "oil_temp_c", {"type": "int16", "scale": 0.01}),
        ("8000", "oil_temp_c", {"type": "uint16", "scale": 0.1}),
        ("7FFF", "power_kw", {"type": "int16", "scale": 0.01}),
        ("FFFF", "power_kw", {"type": "uint16", "scale": 0.01}),
        ("7FFF", "power_kw", {"type": "uint16", "scale": 0.01}),
        ("8000", "power_kw", {"type": "uint16", "scale": 0.01}),
        ("7FFF", "oil_temp_c", {"type": "int16", "scale": 0.001}),
        ("8000", "oil_temp_c", {"type": "int16", "scale": 0.001}),
        ("FFFF", "oil_temp_c", {"type": "uint16", "scale": 0.001}),
        ("7FFF", "speed_rpm", {"type": "uint16"}),
        ("FFFF 7FFF", "oil_temp_c", {"type": "int32", "order": "CDAB", "scale": 0.01}),
        ("7FC0 0000", "oil_temp_c", {"type": "float32"}),
        ("FF80 0000", "power_kw", {"type": "float32"}),
        ("7FC0 0000", "running", {"type": "float32"}),
        ("0352", "oil_temp_c", {"type": "int16", "scale": 0.1, "invalid": [850]}),
        ("FF81", "oil_temp_c", {"type": "int16", "invalid": [0xFF81]}),
        ("FF81", "oil_temp_c", {"type": "uint16", "invalid": -127}),
        ("C479 F99A", "power_kw", {"type": "float32", "invalid": [-999.9]}),
        ("42AA 0000", "oil_temp_c", {"type": "float32", "invalid": [85]}),
        ("42AA 0000", "oil_temp_c", {"type": "float32", "invalid": [0x42AA0000]}),
    ],
)
def test_a_broken_probes_code_is_no_number(data, name, keys):
    assert "broken probe" in reader(name, **keys)(data)


def numbers(read, words):
    return [None if isinstance(result, str) else result for result in map(read, words.split())]


def test_a_code_in_mid_scale_is_a_reading_only_if_the_value_crept_up_to_it():
    read = reader("power_kw", type="uint16", scale=0.01)
    assert numbers(read, "0320 7FFF 7FFF 8000 0320") == [8, None, None, None, 8]
    assert numbers(read, "7FF0 7FFF 8000 8000") == [327.52, 327.67, 327.68, 327.68]


@pytest.mark.parametrize(
    ("current_ma", "expected"),
    [
        (0, "broken wire"),
        (3.6, "broken wire"),
        (3.8, -52.5),
        (4, -50),
        (12, 50),
        (20.5, 156.25),
        (21, "short circuit"),
    ],
)
def test_a_current_loop_and_its_failure_bands(current_ma, expected):
    read = reader(type="int16", counts_4_20ma=[0, 16000], range=[-50, 150])
    result = read(on_wire(round((current_ma - 4) * 1000), "int16", "ABCD"))
    assert expected in result if isinstance(expected, str) else result == expected


@pytest.mark.parametrize("right", ORDERS)
@pytest.mark.parametrize("used", ORDERS)
def test_a_warming_gearbox_in_the_wrong_order_never_gives_a_number(right, used):
    temperatures = 65.3 + np.cumsum(np.random.default_rng(1).normal(0.005, 0.02, 400))
    read = reader(type="float32", order=used)
    results = [read(on_wire(number, "float32", right)) for number in [65.3, *temperatures]]
    if right == used:
        assert results[1:] == pytest.approx(temperatures)
    else:
        assert all(f'order = "{right}"' in str(result) for result in results)


@pytest.mark.parametrize("name", ["oil_temp_c", "power_kw"])
def test_the_right_value_returns_at_once_after_a_wrong_order(name):
    read = reader(name, type="float32")
    assert 'order = "CDAB" gives 65.3' in read("999A 4282")
    assert read("42BE 0000") == 95


def test_a_scrambled_temperature_need_not_be_very_tiny_to_be_noticed():
    assert 'order = "CDAB"' in reader(type="float32")("3A00 4282")  # 0.0005 °C


def test_a_probe_that_cools_through_zero_is_no_fault():
    read = reader(type="float32")
    temperatures = np.linspace(0.2, -0.2, 400)
    assert [read(on_wire(t, "float32", "ABCD")) for t in temperatures] == pytest.approx(
        temperatures, abs=1e-6
    )


def test_a_load_that_decays_towards_zero_is_no_fault():
    read = reader("power_kw", type="float32")
    results = [read(on_wire(12 * 0.8**step, "float32", "ABCD")) for step in range(500)]
    assert not [result for result in results if isinstance(result, str)]


async def test_reasons_reach_the_sweep_and_spare_the_neighbours():
    signals = {
        "oil_temp_c": {"address": 0, "type": "float32"},
        "ambient_c": {"address": 2, "type": "int16", "scale": 0.1},
        "power_kw": {"register": 40004, "type": "int16", "scale": 0.1},
    }
    async with devices() as (plant, url), polling(url, [gearbox(signals=signals)]) as poll:
        plant.put_words(1, 0, [0x999A, 0x4282, 0x8000, 0xFFCE])
        sweep = await poll.field.read_all()
    assert [value(sweep, 0, name) for name in signals] == [None, None, -5]
    assert "CDAB" in sweep.faults[0]["oil_temp_c"]
    assert "8000" in sweep.faults[0]["ambient_c"]
    assert not offline(sweep)
