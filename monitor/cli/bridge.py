"""`gearmon bridge`: MQTT to InfluxDB."""

import argparse
import asyncio
from functools import partial

from monitor.cli.common import add_config, serve
from monitor.errors import UserError
from monitor.notify.channel import announce, open_channels
from monitor.settings.load import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_config(parser)


def run(args: argparse.Namespace) -> None:
    site = load_settings(args.config, unused=("web", "bus", "gearbox"))
    mqtt, influxdb = site.mqtt, site.influxdb
    if mqtt is None:
        raise UserError(f'{args.config}: the bridge needs a broker. Add [mqtt] with host = "...".')
    if influxdb is None:
        raise UserError(
            f"{args.config}: the bridge needs a database. Add [influxdb] with url and database."
        )
    channels = open_channels(site.notify)

    async def bridge(stop: asyncio.Event) -> None:
        # Loaded here, where a stop signal is already caught: it takes seconds on a small device.
        from monitor.bridge.service import Bridge

        await Bridge(mqtt, influxdb, partial(announce, channels, "critical")).run(stop)

    serve(bridge)
