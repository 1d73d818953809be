"""The whole settings file."""

from collections import Counter
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from monitor.settings.alarms import AlarmSettings
from monitor.settings.base import Section
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.influxdb import InfluxSettings
from monitor.settings.mqtt import MqttSettings
from monitor.settings.node import NodeSettings
from monitor.settings.notify import NotifySettings
from monitor.settings.web import WebSettings
from monitor.settings.wiring import BusSettings


class Sections(Section):
    """Those that stand once, and that the environment can override."""

    node: NodeSettings = Field(default_factory=NodeSettings)
    mqtt: MqttSettings | None = None
    influxdb: InfluxSettings | None = None
    web: WebSettings = Field(default_factory=WebSettings)
    notify: NotifySettings = Field(default_factory=NotifySettings)
    alarms: AlarmSettings = Field(default_factory=AlarmSettings)


class Site(Sections):
    bus: tuple[BusSettings, ...] = ()
    gearbox: tuple[GearboxSettings, ...] = ()
    _path: Path = Path("settings")

    @property
    def path(self) -> Path:
        """The file that it came from, for messages."""
        return self._path

    @model_validator(mode="after")
    def _names_stand_once(self) -> Self:
        for what, names in (
            ("gearboxes have the id", [gearbox.id for gearbox in self.gearbox]),
            ("buses have the name", [bus.name for bus in self.bus]),
        ):
            for name, count in Counter(names).items():
                if count > 1:
                    raise ValueError(f'{count} {what} "{name}". Give each its own.')
        return self
