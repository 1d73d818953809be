"""gearmon run"""

import argparse
import asyncio
import logging
from contextlib import AsyncExitStack

from monitor import version
from monitor.cli.common import add_config, serve
from monitor.cli.last_good import LastGood
from monitor.cli.plant import Plant
from monitor.daemon.tasks import running
from monitor.errors import OperationError

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)
    parser.add_argument(
        "--last-good",
        action="store_true",
        help="if the settings are wrong, run on the last ones that worked, and say so",
    )


def run(args: argparse.Namespace) -> None:
    async def watch(stop: asyncio.Event) -> None:
        async with AsyncExitStack() as stack:
            plant = await _start(stack, LastGood(args.config), may_fall_back=args.last_good)
            log.info("gearmon %s watches %d gearbox(es).", version(), len(plant.specs))
            await stop.wait()
        log.info("Stopped.")

    serve(watch)


async def _start(stack: AsyncExitStack, last_good: LastGood, *, may_fall_back: bool) -> Plant:
    async def start(plant: Plant, settings_problem: str | None = None) -> None:
        for warning in plant.warnings:
            log.warning("%s", warning)
        await stack.enter_async_context(running(*plant, settings_problem=settings_problem))

    # Some mistakes, such as a recipient's URL, show only when the monitor's parts start.
    try:
        plant = last_good.load()
        if may_fall_back:
            last_good.check_data_dir(plant)
        last_good.warn_of_empty_data_dir(plant)
        await start(plant)
    except Exception as error:
        # An OperationError, such as a second monitor on this folder, is no fault of the settings.
        if not may_fall_back or isinstance(error, OperationError):
            raise
        plant, problem = last_good.fall_back(error)
    else:
        await asyncio.to_thread(last_good.keep, plant)
        return plant
    await start(plant, problem)
    return plant
