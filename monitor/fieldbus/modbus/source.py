"""All Modbus buses as one source: a poller for each, and one image and one decoder for them all."""

import time
from collections.abc import Sequence

import numpy as np

from monitor.fieldbus.decode import Decoder
from monitor.fieldbus.modbus.image import Image
from monitor.fieldbus.modbus.point import modbus_points
from monitor.fieldbus.modbus.poller import Poller
from monitor.fieldbus.point import Point
from monitor.fieldbus.source import PointValues
from monitor.settings.bus import BusSettings


class ModbusSource:
    def __init__(
        self, buses: Sequence[tuple[BusSettings, Sequence[Point]]], interval_s: float
    ) -> None:
        self._image = image = Image([(bus, modbus_points(points)) for bus, points in buses])
        self._decoder = Decoder(image.points, image.first_bytes)
        self.points = image.points
        self.pollers = [
            Poller(bus, blocks, image, interval_s)
            for (bus, _), blocks in zip(buses, image.blocks, strict=True)
        ]

    def readings(self, *, keep_old: bool) -> PointValues:
        image = self._image
        for poller in self.pollers:
            poller.release_held()
        if not keep_old:
            now_s = time.monotonic()
            image.expire([now_s - poller.max_age_s for poller in self.pollers])
        fresh = image.read_s > -np.inf
        values, reasons = self._decoder.decode(image.data, fresh)
        if not fresh.all():
            unread = np.flatnonzero(~fresh)
            reasons.update(zip(unread.tolist(), image.reasons[unread], strict=True))
        return PointValues(values, image.offline & ~fresh, reasons)
