"""Monitors, Mosquitto, bridges and InfluxDB as processes, with networks that can be cut."""

import contextlib
from pathlib import Path

from simulator.tomltext import toml_text
from tests.support.network import Proxy
from tests.support.servers import Gearmon, InfluxDB, Mosquitto


class Chain(contextlib.ExitStack):
    """Leaving it ends all that it has made. Monitors and bridges are made, but not started."""

    def __init__(self, folder):
        super().__init__()
        self.folder = Path(folder)

    def __enter__(self):
        with contextlib.ExitStack() as undo:
            undo.push(self)
            self.broker = self.enter_context(Mosquitto(self.folder))
            self.influxdb = self.enter_context(InfluxDB(self.folder))
            self.monitors_network = self._network(self.broker)
            self.bridges_network = self._network(self.broker)
            self.database_network = self._network(self.influxdb)
            undo.pop_all()
        return self

    def monitor(self, name, plant, **node):
        settings = {
            "node": {"name": name, "data_dir": name, **node},
            "mqtt": {"port": self.monitors_network.port},
            "web": {"enabled": False},
        }
        return self._gearmon("run", name, settings | plant)

    def bridge(self, name):
        settings = {
            "mqtt": {"port": self.bridges_network.port},
            "influxdb": {"url": f"http://127.0.0.1:{self.database_network.port}"},
        }
        return self._gearmon("bridge", name, settings)

    def _network(self, server):
        return self.enter_context(contextlib.closing(Proxy(server.port)))

    def _gearmon(self, command, name, settings):
        path = self.folder / f"{name}.toml"
        path.write_text(toml_text(settings))
        process = Gearmon(command, "-c", path, log_path=path.with_suffix(".log"))
        self.callback(process.kill)
        return process
