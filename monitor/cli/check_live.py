"""The reading behind `gearmon check --live`."""

import asyncio
import logging

from monitor.fieldbus.field import Field, Sweep
from monitor.fieldbus.wiring import Wiring
from monitor.settings.site import Site


def read_once(site: Site, wiring: Wiring) -> Sweep:
    # The sweep holds every reason, so the log would say it all twice.
    logging.disable(logging.WARNING)
    try:
        return asyncio.run(Field(wiring, site.node.poll_interval_s).read_all())
    finally:
        logging.disable(logging.NOTSET)
