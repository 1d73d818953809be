"""A real monitor on a simulated plant, and Chromium to look at it."""

import contextlib
import http.client
import json
from typing import NamedTuple

import pytest

from simulator.scenario import Gearbox, Scenario
from simulator.threaded import serve_in_thread
from simulator.tomltext import toml_text
from tests.support.servers import DEADLINE_S, Gearmon, free_port, require, wait_until

NAMEPLATE = {"model": "PD 113 S3", "ratio": 109.3, "oil_changes_done": 1, "oil_hours": 500}
# No delay to wait out, and no second alarm for the same hot oil.
QUICK_ALARMS = {
    "oil_temp_high": {"delay_s": 0},
    "oil_temp_warning": {"delay_s": 3600},
    "oil_temp_forecast": {"delay_s": 3600},
    "sensor_fault": {"delay_s": 0},
}


class Reply(NamedTuple):
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    @property
    def json(self):
        return json.loads(self.body)


class Site:
    def __init__(self, process, simulation, settings_path):
        self.process = process
        self.simulation = simulation
        self.settings_path = settings_path
        self.port = process.port
        self.url = f"http://127.0.0.1:{self.port}/"

    def request(self, method, path, body=None, headers=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=DEADLINE_S)
        with contextlib.closing(connection):
            connection.request(method, path, body, headers or {})
            response = connection.getresponse()
            return Reply(response.status, response.headers, response.read())

    def get(self, path, headers=None):
        return self.request("GET", path, headers=headers)

    def post(self, path, headers=None, **fields):
        return self.request("POST", path, json.dumps(fields), headers)

    def state(self, gearbox):
        return self.get(f"/api/gearboxes/{gearbox}").json

    def alarm(self, gearbox, kind="oil_temp_high"):
        alarms = self.get("/api/alarms").json
        return next((a for a in alarms if (a["gearbox"], a["kind"]) == (gearbox, kind)), None)

    def set_oil_temp(self, gearbox, oil_temp_c):
        self.simulation.hold(gearbox, oil_temp_c=oil_temp_c)
        wait_until(lambda: self.state(gearbox)["oil_temp_c"] == oil_temp_c, "the temperature")

    def overheat(self, gearbox):
        self.set_oil_temp(gearbox, 95.0)
        return wait_until(lambda: self.alarm(gearbox), "the alarm")


@pytest.fixture(scope="module")
def start_site(tmp_path_factory):
    """`start_site({id: name}, web={...})`. It runs until the module's last test is done.

    The gearbox "bare" has an oil temperature and nothing else. `changes` maps an id to
    more settings for that gearbox.
    """

    def start(names, web=None, prepare=None, changes=None):
        folder = tmp_path_factory.mktemp("site")
        steady = {"power_kw": 6, "power_spread_pct": 0, "start_oil_temp_c": 50}
        gearboxes = [
            Gearbox(id=id_, name=name, settings=NAMEPLATE, **steady) for id_, name in names.items()
        ]
        simulation = stack.enter_context(serve_in_thread(Scenario(gearbox=gearboxes)))
        port = free_port()
        settings = simulation.settings() | {
            "node": {"name": "edge-1", "poll_interval_s": 0.2 if len(names) < 50 else 1},
            "web": {"port": port} | (web or {}),
            "alarms": QUICK_ALARMS,
        }
        for bus in settings["bus"]:
            bus["timeout_s"] = 10  # a loaded machine is no dead device
        for gearbox in settings["gearbox"]:
            if gearbox["id"] == "bare":
                gearbox["signals"] = {"oil_temp_c": gearbox["signals"]["oil_temp_c"]}
                for key in NAMEPLATE:
                    del gearbox[key]
            gearbox |= (changes or {}).get(gearbox["id"], {})
        path = folder / "site.toml"
        path.write_text(toml_text(settings), encoding="utf-8")
        if prepare:
            prepare(folder / "data")
        process = Gearmon("run", "-c", path, log_path=folder / "run.log", port=port)
        site = Site(stack.enter_context(process), simulation, path)
        if not web:
            wait_until(lambda: all(s["oil_temp_c"] for s in site.get("/api/gearboxes").json))
        sites.append(site)
        return site

    sites = []
    with contextlib.ExitStack() as stack:
        yield start
    for site in sites:
        assert "Traceback" not in site.process.log


# Not for the whole session: Playwright's event loop would be in the way of async tests.
@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=1000 * DEADLINE_S)
    offline = [
        "--disable-background-networking",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    ]
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=require("chromium"), args=offline)


@pytest.fixture
def visit(browser, cleanup):
    """`visit(site, "#/alarms")` gives a page. A script error or a request elsewhere fails."""
    faults = []

    def open_page(site, view="", **options):
        options = {"viewport": {"width": 1280, "height": 800}} | options
        page = cleanup.enter_context(browser.new_context(**options)).new_page()
        page.set_default_timeout(1000 * DEADLINE_S)
        page.on("pageerror", faults.append)
        page.on("console", lambda line: "Security Policy" in line.text and faults.append(line.text))
        page.on("request", lambda sent: sent.url.startswith(site.url) or faults.append(sent.url))
        page.goto(site.url + view)
        return page

    yield open_page
    assert faults == []
