"""Starts the monitor's parts, and stops them in the order that loses nothing."""

import asyncio
import contextlib
import logging
from collections.abc import AsyncIterator, Sequence

from monitor import systemd
from monitor.core.spec import GearboxSpec
from monitor.daemon import memory
from monitor.daemon.monitor import Monitor
from monitor.errors import OperationError
from monitor.fieldbus.field import Field
from monitor.fieldbus.wiring import Wiring
from monitor.settings.site import Site
from monitor.store import Store
from monitor.waiting import wait

log = logging.getLogger(__name__)

WEB_RETRY_S = 10.0


def open_store(site: Site) -> Store:
    return Store.open(
        site.node.data_dir,
        int(site.node.store_limit_mb * 1e6),
        site.node.name,
        [gearbox.id for gearbox in site.gearbox],
        keep_history=bool(site.mqtt and site.mqtt.history),
    )


@contextlib.asynccontextmanager
async def running(
    site: Site, wiring: Wiring, specs: Sequence[GearboxSpec], settings_problem: str | None = None
) -> AsyncIterator[Monitor]:
    """Enters after the first poll. A task that fails ends them all, so that a restart can help."""
    memory.tighten_heap()
    async with contextlib.AsyncExitStack() as resources:
        store = open_store(site)
        resources.push_async_callback(store.close)
        field = await resources.enter_async_context(Field(wiring, site.node.poll_interval_s))
        monitor = Monitor(site, specs, field, store)
        monitor.settings_problem = settings_problem
        store.saved.release()
        stop_polling, stop_rest, web_tried = asyncio.Event(), asyncio.Event(), asyncio.Event()
        async with asyncio.TaskGroup() as tasks:
            tasks.create_task(_serve_web(site, monitor, store, web_tried, stop_polling))
            await web_tried.wait()
            if monitor.uplink:
                tasks.create_task(monitor.uplink.run(stop_rest))
            tasks.create_task(monitor.notifier.run(stop_rest))
            tasks.create_task(monitor.save_regularly(stop_polling))
            polling = tasks.create_task(monitor.poll(stop_polling))
            await monitor.first_poll.wait()
            memory.settle()
            systemd.notify("READY=1")
            yield monitor
            systemd.notify("STOPPING=1")
            stop_polling.set()
            await polling
            await monitor.state.save(with_memory=True)
            stop_rest.set()


async def _serve_web(
    site: Site, monitor: Monitor, store: Store, tried: asyncio.Event, stop: asyncio.Event
) -> None:
    """A port that is taken is no reason to leave the gearboxes unwatched."""
    if not site.web.enabled:
        return tried.set()
    memory.import_web_library()
    from monitor.web.server import serve_web

    while not stop.is_set():
        try:
            async with serve_web(site.web, site.node, monitor, store) as url:
                monitor.web_url, monitor.web_problem = url, None
                log.info("The dashboard is at %s", url)
                tried.set()
                await stop.wait()
        except OperationError as error:
            if not monitor.web_problem:
                log.error("%s Monitoring goes on without the dashboard until then.", error)
            monitor.web_problem = str(error)
            tried.set()
            await wait(stop, WEB_RETRY_S)
    return None
