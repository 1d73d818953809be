"""Devices that behave, on every kind of line."""

import time

import pytest

from tests.support.polling import OIL, TRANSPORTS, devices, gearbox, polling, value


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_all_four_tables_are_read_from_several_units(transport, tmp_path):
    signals = {
        "ambient_c": {"register": 30008, "type": "float32", "order": "CDAB"},
        "running": {"table": "coil", "address": 12},
        "flow_ok": {"register": 10004},
    }
    async with devices(transport, tmp_path, units=2) as (plant, url):
        for unit, bit in ((1, 1), (2, 0)):
            plant.put_words(unit, 7, [0x0000, 0x41AC], table="input")
            plant.put_words(unit, 12, [bit], table="coil")
            plant.put_words(unit, 3, [1 - bit], table="discrete")
        async with polling(url, [gearbox(unit, signals=signals) for unit in (1, 2)]) as poll:
            sweep = await poll.until_healthy()
    read = [[value(sweep, slot, name) for name in ("oil_temp_c", *signals)] for slot in (0, 1)]
    assert read == [[61.0, 21.5, 1.0, 0.0], [62.0, 21.5, 0.0, 1.0]]
    assert value(sweep, 0, "power_kw") is None
    assert not sweep.offline.any()


async def test_many_coils_come_in_one_request_and_keep_their_places():
    pattern = [n % 3 == 0 for n in range(20)]
    gearboxes = [
        gearbox(id=f"g{n}", signals={"running": {"table": "coil", "address": 5 + n}})
        for n in range(20)
    ]
    async with devices() as (plant, url), polling(url, gearboxes) as poll:
        plant.put_words(1, 5, pattern, table="coil")
        sweep = await poll.field.read_all()
    assert [value(sweep, slot, "running") for slot in range(20)] == pattern
    assert plant.function_codes == {1: 1, 3: 1}


async def test_gearboxes_in_one_unit_share_requests():
    gearboxes = [
        gearbox(id=f"g{n}", signals={"oil_temp_c": OIL | {"address": 5 * n}}) for n in range(100)
    ]
    async with devices() as (plant, url), polling(url, gearboxes) as poll:
        plant.put_words(1, 0, range(500))
        sweep = await poll.field.read_all()
    assert [value(sweep, slot) for slot in range(100)] == [n / 2 for n in range(100)]
    assert plant.requests[0, 1] == 4


async def test_one_gearbox_reads_a_module_and_a_drive_on_two_buses(tmp_path):
    probe = {"profile": "wirenboard-wb-mai6", "channel": 3, "bus": "modules", "unit": 7}
    settings = gearbox(bus="drives", profile="danfoss-fc202", signals={"oil_temp_c": probe})
    async with devices("rtu", tmp_path) as (modules, serial), devices() as (drives, tcp):
        modules.put_words(7, 1820, [0, 6530], table="input")
        drives.put_words(1, 16099, [0, 1250])
        drives.put_words(1, 16169, [0xFFFF, 0xFA56])
        async with polling({"modules": serial, "drives": tcp}, [settings]) as poll:
            sweep = await poll.until_healthy()
    read = [value(sweep, 0, name) for name in ("oil_temp_c", "power_kw", "speed_rpm")]
    assert read == [65.3, 12.5, -1450]


async def test_a_line_slower_than_the_interval_never_flickers(tmp_path):
    async with (
        devices("rtu", tmp_path, units=12, reply_delay_s=0.15) as (plant, url),
        polling(url, [gearbox(unit) for unit in range(1, 13)], timeout_s=0.5) as poll,
    ):
        await poll.until(lambda _: plant.requests[0, 12] == 3)
    for slot in range(12):
        seen = [value(sweep, slot) for sweep in poll.sweeps]
        assert set(seen[seen.index(61 + slot) :]) == {61 + slot}


async def test_a_process_that_was_held_up_blames_no_device():
    async with devices() as (plant, url), polling(url, [gearbox()], timeout_s=0.2) as poll:
        await poll.until_healthy()
        plant.on_read = lambda *_: time.sleep(0.3)  # blocks the loop, with the reply under way
        sweep = await poll.field.read_all()
    assert (value(sweep), poll.field.read_errors_total) == (61, 0)
