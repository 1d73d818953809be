"""gearmon run"""

import argparse
import asyncio
import logging

from monitor import version
from monitor.cli.common import add_config, serve
from monitor.cli.plant import load_plant
from monitor.daemon.tasks import running

log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> None:
    plant = load_plant(args.config)
    for warning in plant.warnings:
        log.warning("%s", warning)

    async def watch(stop: asyncio.Event) -> None:
        async with running(*plant):
            log.info("gearmon %s watches %d gearbox(es).", version(), len(plant.specs))
            await stop.wait()
        log.info("Stopped.")

    serve(watch)
