import asyncio
import json
import struct
import tomllib

import pytest

from monitor.cli import main
from tests.support.polling import TRANSPORTS, devices, gearbox, polling, value
from tests.support.servers import free_port


@pytest.fixture
def probe(capsys):
    async def run(*words):
        status = await asyncio.to_thread(main, ["probe", *map(str, words)])
        return status, *capsys.readouterr()

    return run


@pytest.mark.parametrize("transport", TRANSPORTS)
async def test_it_shows_words_both_notations_and_decodings(transport, tmp_path, probe):
    async with devices(transport, tmp_path) as (plant, url):
        plant.put_words(3, 10, [0x999A, 0x4282, 0xFFCE, 0])
        status, out, _ = await probe(url, "--unit", 3, "--register", 40011, "--count", 4)
    rows = [line.split() for line in out.splitlines()]
    assert status == 0
    assert ["10", "40011", "999A", "1001", "1001", "1001", "1010"] in rows
    assert ["12", "-50", "-12545"] in rows
    assert rows[rows.index(["float32", "ABCD", "CDAB", "BADC", "DCBA"]) + 1][2] == "65.3"
    assert "uint64" in out


@pytest.mark.parametrize(
    ("words", "signal", "gauge", "true", "part"),
    [
        ([0x999A, 0x4282], "oil_temp_c", "65.3", 65.3, 'address = 22, type = "float32"'),
        ([0x0000, 0x4282], "oil_temp_c", "65", 65, 'order = "CDAB"'),
        (struct.unpack(">4H", struct.pack("<d", 65.3)), "oil_temp_c", "65,3", 65.3, "float64"),
        ([653], "oil_temp_c", "65.3", 65.3, 'address = 22, type = "int16", scale = 0.1'),
        ([6541], "oil_temp_c", "65", 65.41, "scale = 0.01"),
        ([660], "oil_temp_c", "65.3", 66, "scale = 0.1"),
        ([0xFFCE], "oil_temp_c", "-5", -5, '"int16"'),
        ([1580], "oil_temp_c", "70", 70, 'measured_in = "F"'),
        ([0x45EA, 0x6000], "electrical_power_kw", "7.5", 7.5, 'measured_in = "W"'),
        ([1, 0x86A0], "power_kw", "100", 100, '"int32"'),
    ],
)
async def test_the_line_that_it_prints_gives_the_value(probe, words, signal, gauge, true, part):
    async with devices() as (plant, url):
        plant.put_words(1, 20, [1450, 213, *words], table="input")
        flags = ("--address", "0x14", "--table", "input", "--signal", signal, "--expect", gauge)
        status, out, _ = await probe(url, *flags)
        (line,) = (line for line in out.splitlines() if line.startswith(signal))
        async with polling(url, [gearbox(signals=tomllib.loads(line))]) as poll:
            assert value(await poll.field.read_all(), 0, signal) == pytest.approx(true)
    assert (status, part in line) == (0, True)


async def test_it_reads_around_holes(probe):
    async with devices(strict=True) as (plant, url):
        plant.put_words(1, 7, [653])
        status, out, _ = await probe(url.removeprefix("tcp://"), "--expect", 65.3, "--json")
    found = json.loads(out)
    assert [word["address"] for word in found["words"]] == [0, 1, 2, 3, 4, 7]
    assert [hole["address"] for hole in found["refused"]] == [5, 6, 8, 9]
    assert (status, found["matches"][0]["value"]) == (0, 65.3)


async def test_it_shows_bits(probe):
    async with devices() as (plant, url):
        plant.put_words(1, 0, [0, 1], table="coil")
        _, out, _ = await probe(url, "--table", "coil", "--count", 2)
    assert out.split()[3:] == ["0", "00001", "0", "1", "00002", "1"]


@pytest.mark.parametrize("unit", [1, 9])
async def test_it_suggests_the_echo_setting(tmp_path, probe, unit):
    async with devices("rtu", tmp_path, echo=True) as (_, url):
        status, out, error = await probe(url, "--address", 4096, "--unit", unit)
    assert (status, "echo = true" in out + error) == (unit != 1, True)


@pytest.mark.parametrize(
    ("flags", "status", "cause"),
    [
        (["--unit", 9], 1, "Check --unit"),
        (["--address", 40011], 1, "--register 40011"),
        (["--count", 1, "--expect", 33.3], 1, "No decoding gives 33.3"),
        (["--expect", 0], 2, "every empty register"),
        (["--expect", 1, "--table", "coil"], 2, "holds bits"),
        (["--count", 126], 2, "1 to 125"),
        (["--unit", 256], 2, "0 to 255"),
        (["--address", 65536], 2, "0 to 65535"),
        (["--register", 50001], 2, "from 40001"),
        (["--timeout", 0], 2, "timeout"),
    ],
)
async def test_failures_name_their_cause(probe, flags, status, cause):
    async with devices(strict=True) as (_, url):
        result, _, error = await probe(url, *flags)
    assert (result, cause in error) == (status, True), error


async def test_nobody_listening(probe):
    status, _, error = await probe(f"tcp://127.0.0.1:{free_port()}")
    assert (status, "connection refused" in error) == (1, True)
