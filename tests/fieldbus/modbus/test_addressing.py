import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.errors import UserError
from monitor.settings.signal import locate_register, register_number
from tests.support.polling import OIL, gearbox, wiring


@given(st.sampled_from(["holding", "input", "discrete"]), st.integers(0, 65535))
def test_the_two_notations_agree(table, address):
    assert locate_register(register_number(table, address), None) == (table, address)


@pytest.mark.parametrize(
    ("settings", "urls", "cause"),
    [
        (gearbox(id="a") | {"unit": None}, ["tcp://plc"], "unit is missing"),
        (gearbox(0), ["rtu+tcp://plc"], "unit 0"),
        (gearbox(), ["tcp://plc", "rtu+tcp://plc:502"], "different ways"),
        (gearbox(), ["rtu:///dev/ttyS0", "rtu:///dev/ttyS0?baud=19200"], "different ways"),
    ],
)
def test_a_unit_or_bus_that_cannot_work_is_refused(settings, urls, cause):
    with pytest.raises(UserError, match=cause):
        wiring([settings], [{"name": f"b{n}", "url": url} for n, url in enumerate(urls)])


@pytest.mark.parametrize(
    ("gearboxes", "url", "warning"),
    [
        ([gearbox(signals={"oil_temp_c": OIL | {"address": 40011}})], "tcp://plc", "address 10"),
        ([gearbox()], "rtu:///dev/ttyUSB0", "/dev/serial/by-id"),
        ([gearbox(id="a"), gearbox(id="b")], "tcp://plc", 'same oil_temp_c as "a"'),
        ([gearbox(signals={"ambient_c": OIL})], "tcp://plc", "share a register"),
    ],
)
def test_a_doubtful_address_or_port_gets_a_warning(gearboxes, url, warning):
    assert warning in wiring(gearboxes, [{"name": "plc", "url": url}]).warnings[-1]


def test_names_of_one_socket_get_the_gentler_settings():
    buses = [
        {"name": "a", "url": "tcp://plc", "timeout_s": 3},
        {"name": "b", "url": "tcp://PLC:502/", "max_registers": 20, "close_after_poll": True},
    ]
    bus = wiring([gearbox(bus="b")], buses).buses["b"]
    assert (bus.timeout_s, bus.max_registers, bus.close_after_poll) == (3, 20, True)
