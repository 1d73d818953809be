"""A monitor whose polling hangs while its web server still answers."""

import asyncio

import aiohttp

from monitor.cli.plant import load_plant
from monitor.daemon.tasks import running
from monitor.fieldbus.field import Field
from simulator.scenario import shipped
from simulator.server import serve
from simulator.tomltext import toml_text
from tests.support.servers import eventually


async def test_a_stall_shows_in_health_and_withholds_the_metrics(tmp_path, monkeypatch):
    unblocked, sweep = asyncio.Event(), Field.sweep

    async def blocking_sweep(field):
        await unblocked.wait()
        return await sweep(field)

    async def look():
        async with session.get("healthz") as health, session.get("metrics") as metrics:
            return health.status, "gearmon_run_hours{" in await metrics.text()

    monkeypatch.setattr(Field, "sweep", blocking_sweep)
    unblocked.set()
    async with serve(shipped("healthy")) as simulation:
        own = {"node": {"poll_interval_s": 0.1}, "web": {"port": 0}}
        (tmp_path / "site.toml").write_text(toml_text(simulation.settings() | own))
        async with (
            running(*load_plant(tmp_path / "site.toml")) as monitor,
            aiohttp.ClientSession(monitor.web_url) as session,
        ):
            unblocked.clear()
            await eventually(lambda: not monitor.health().polling, "the stall")
            assert await look() == (503, False)
            unblocked.set()
            await eventually(lambda: monitor.health().polling, "the next poll")
            assert await look() == (200, True)
