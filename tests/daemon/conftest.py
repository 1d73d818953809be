import json

import pytest

from monitor.cli import main
from monitor.settings.web import WebSettings
from monitor.web.client import Client
from simulator.scenario import Gearbox, Scenario
from simulator.threaded import serve_in_thread
from tests.support.servers import free_port, wait_until
from tests.support.sites import write_site

PDS = {"model": "PD 113 S3", "ratio": 109.3, "oil_changes_done": 1}


class Plant:
    """Two simulated gearboxes, and a real `gearmon run` that watches them."""

    def __init__(self, simulation, folder, gearmon, capsys):
        self.simulation, self._folder, self._gearmon, self._capsys = (
            simulation,
            folder,
            gearmon,
            capsys,
        )
        self.port = free_port()
        self.client = Client(WebSettings(port=self.port))
        self.settings = simulation.settings() | {
            "node": {"name": "edge-1", "poll_interval_s": 0.1},
            "web": {"port": self.port},
        }

    def start(self, **options):
        self.path = write_site(self._folder, self.settings)
        self.monitor = self._gearmon("run", "-c", self.path, port=self.port, **options)
        wait_until(lambda: "watches" in self.monitor.log, "the first poll")
        return self.monitor

    def state(self, gearbox="kiln"):
        return self.client.get(f"/api/gearboxes/{gearbox}")

    def alarm(self, kind="oil_temp_high"):
        return next((a for a in self.client.get("/api/alarms") if a["kind"] == kind), None)

    def command(self, *words, status=0):
        """Its JSON, or its error."""
        self._capsys.readouterr()
        assert main([*words, "-c", str(self.path), "--json"]) == status
        out, error = self._capsys.readouterr()
        return json.loads(out) if out else error


@pytest.fixture
def plant(tmp_path, gearmon, capsys):
    gearboxes = [Gearbox(id=name, settings=PDS) for name in ("kiln", "mill")]
    with serve_in_thread(Scenario(gearbox=gearboxes)) as simulation:
        yield Plant(simulation, tmp_path, gearmon, capsys)
