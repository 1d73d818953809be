"""Several buses side by side."""

from dataclasses import dataclass

import numpy as np

from monitor.fieldbus import drivers
from monitor.fieldbus.point import Point
from monitor.fieldbus.source import PointValues
from simulator.faults import Fault
from tests.support.polling import OIL, devices, gearbox, offline, polling, value
from tests.support.servers import free_port


async def test_a_device_that_is_absent_at_start_stops_no_other():
    gearboxes = [gearbox(1, bus="absent"), gearbox(2, bus="plc"), gearbox(3, bus="no-port")]
    async with devices(units=2) as (_, url):
        urls = {"absent": f"tcp://127.0.0.1:{free_port()}", "plc": url, "no-port": "rtu:///no/tty"}
        async with polling(urls, gearboxes) as poll:
            sweep = await poll.until(lambda sweep: value(sweep, 1) == 62)
    assert [offline(sweep, slot) for slot in range(3)] == [True, False, True]
    assert "connection refused" in sweep.faults[0]["oil_temp_c"]
    assert "no such port" in sweep.faults[2]["oil_temp_c"]


async def test_a_silent_bus_is_not_waited_for():
    gearboxes = [gearbox(1, bus="silent"), gearbox(2, bus="plc")]
    async with (
        devices() as (silent, silent_url),
        devices(units=2) as (plant, url),
        polling({"silent": silent_url, "plc": url}, gearboxes, timeout_s=30) as poll,
    ):
        await poll.until_healthy()
        silent.inject("g1", Fault(kind="silent"))
        await poll.take(2)
        plant.hold("g2", oil_temp_c=95.0)
        await poll.until(lambda sweep: value(sweep, 1) == 95)
        assert poll.field.read_errors_total == 0  # its one request is still open


async def test_a_gateway_full_of_dead_units_does_not_flood_the_heartbeat():
    async with devices() as (_, url), polling(url, [gearbox(n) for n in range(1, 52)]) as poll:
        assert len((await poll.field.read_all()).faults) == 50
    assert poll.field.problems[10:] == ["and 40 more on the buses"]


@dataclass(frozen=True)
class Tag(Point):
    place = "a tag"


class TagAddressing:
    def __init__(self, buses):
        self.buses = {bus.name: bus for bus in buses}

    def point(self, slot, gearbox, name, bus, signal):
        return Tag(slot, name, bus, 1.0, 0.0, signal)

    def bus_warnings(self, *_):
        return []

    line_warnings = overlap_warnings = bus_warnings


class TagSource:
    """Its first tag reads 21.5, and its second has a bad status."""

    pollers = ()

    def __init__(self, buses, interval_s):
        self.points = [point for _, points in buses for point in points]

    def readings(self, *, keep_old):
        return PointValues(np.array([21.5, np.nan]), np.array([False, False]), {1: "bad status"})


async def test_another_protocol_needs_only_a_driver(monkeypatch):
    monkeypatch.setitem(drivers._BY_SCHEME, "rtu", drivers.Driver(TagAddressing, TagSource))
    signals = {"ambient_c": OIL | {"bus": "tags"}}
    gearboxes = [gearbox(unit, bus="plc", signals=signals) for unit in (1, 2)]
    async with (
        devices(units=2) as (_, url),
        polling({"plc": url, "tags": "rtu:///no/tty"}, gearboxes) as poll,
    ):
        sweep = await poll.field.read_all()
    read = [[value(sweep, slot, name) for name in ("oil_temp_c", "ambient_c")] for slot in (0, 1)]
    assert read == [[61, 21.5], [62, None]]
    assert sweep.faults == {1: {"ambient_c": "bad status"}}
    assert not sweep.offline.any()
