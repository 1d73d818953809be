"""One cause is one line and one acknowledgement: in the API, on the dashboard and in `status`."""

import csv
import re
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from monitor.cli import main
from monitor.web.incidents import ALWAYS_FRESH_ALARMS, PresentValues
from tests.support.dashboard import PHONE, assert_accessible
from tests.support.servers import free_port, wait_until
from tests.support.stores import alarm

MARKUP = "<b>Süd</b>"
AT_ONCE = {
    "oil_temp_warning": {"delay_s": 0},
    "thermal_overload": {"mean_over_s": 1},
}


def start(start_site, *ids):
    changes = {id_: {"alarms": AT_ONCE} for id_ in ids}
    return start_site({id_: f"{id_} {MARKUP}" for id_ in ids}, changes=changes)


@pytest.fixture(scope="module")
def site(start_site):
    return start(start_site, "listed", "acked", "worse", "status")


def incident_of(site, gearbox):
    [incident] = (i for i in site.get("/api/incidents").json if gearbox in i["gearboxes"])
    return incident


def overload(site, gearbox, oil_temp_c=95.0):
    site.simulation.hold(gearbox, power_kw=24.0)
    wait_until(lambda: site.alarm(gearbox, "thermal_overload"), "the overload")
    site.simulation.hold(gearbox, power_kw=24.0, oil_temp_c=oil_temp_c)
    last = "oil_temp_high" if oil_temp_c > 90 else "oil_temp_warning"
    wait_until(lambda: site.alarm(gearbox, last), "the hot oil")
    return incident_of(site, gearbox)


def test_an_incident_names_its_cause_first_and_has_present_values(site):
    incident = overload(site, "listed")
    assert incident["id"] == incident["incident"] == site.alarm("listed")["incident"]
    assert (incident["title"], incident["severity"]) == (
        "Load above the thermal rating",
        "critical",
    )
    assert incident["alarms"][0]["kind"] == "thermal_overload"
    assert incident["id"] in [each["id"] for each in site.get("/api/overview").json["incidents"]]

    site.set_oil_temp("listed", 97.0)
    wait_until(lambda: site.alarm("listed")["present_value"] == 97.0)
    [hot] = (a for a in incident_of(site, "listed")["alarms"] if a["kind"] == "oil_temp_high")
    assert (hot["value"], hot["present_value"]) == (95.0, 97.0)
    assert "97.0 °C" in hot["present_message"]

    text = site.get("/api/alarms/history.csv?gearbox=listed").body.decode("utf-8-sig")
    header, *rows = csv.reader(text.splitlines())
    assert header[header.index("note") + 1] == "incident"
    assert {row[header.index("incident")] for row in rows} == {incident["id"]}


def test_one_request_acknowledges_it_and_no_other(site):
    other = overload(site, "status")
    path = f"/api/incidents/{overload(site, 'acked')['id']}/ack"
    answers = [site.post(path, by="day shift", id="job-1").json for _ in range(2)]
    assert answers[0] == answers[1]
    assert {(a["acknowledged"], a["by"]) for a in incident_of(site, "acked")["alarms"]} == {
        (True, "day shift")
    }
    assert not incident_of(site, "status")["acknowledged"]
    assert site.post("/api/incidents/none/ack").status == 404
    assert site.post(f"/api/incidents/{other['id']}/ack", severity="mild").status == 400


def test_what_became_worse_after_it_was_seen_is_not_acknowledged(site):
    seen = overload(site, "worse", oil_temp_c=85.0)
    site.overheat("worse")
    site.post(f"/api/incidents/{seen['id']}/ack", severity=seen["severity"])
    waiting = [a["kind"] for a in incident_of(site, "worse")["alarms"] if not a["acknowledged"]]
    assert waiting == ["oil_temp_high"]


def test_status_has_one_line_for_an_incident(site, capsys, monkeypatch):
    overload(site, "status")
    site.set_oil_temp("status", 98.0)
    monkeypatch.setenv("GEARMON_WEB__PORT", str(site.port))
    assert main(["status"]) == 0
    text = capsys.readouterr().out
    [line] = re.findall(r"(?m)^(?:CRITICAL|WARNING) status .*", text)
    assert line.startswith("CRITICAL status thermal_overload")
    assert "Now: The oil is at 98.0 °C" in text
    assert "gearmon ack status oil_temp_high" in text


async def test_present_values_are_worked_out_once_a_poll_and_less_often_in_a_flood(monkeypatch):
    monkeypatch.setattr("monitor.web.incidents.REUSE_S_PER_ALARM", 3600)
    asked, health = [], SimpleNamespace(polls_total=1)
    present = PresentValues(SimpleNamespace(health=lambda: health, with_present=asked.append))
    flood = [alarm(gearbox=f"unit-{number}") for number in range(ALWAYS_FRESH_ALARMS + 1)]

    async def cost(alarms):
        asked.clear()
        await present.alarms(alarms)
        return len(asked)

    assert [await cost(flood), await cost(flood[:3])] == [len(flood), 0]
    health.polls_total += 1
    assert [await cost(flood), await cost(flood[:3])] == [0, 3]
    assert await cost([alarm(gearbox="unit-5", acknowledged=True), *flood[:3]]) == 1


class TestOnTheDashboard:
    """Last in this file: the browser's event loop is in the way of an async test."""

    @pytest.mark.parametrize("screen", [{}, PHONE], ids=["desk", "phone"])
    def test_one_line_opens_to_its_alarms(self, start_site, visit, screen):
        site = start(start_site, "mixer")
        overload(site, "mixer")
        page = visit(site, "#/alarms", **screen)
        line = page.get_by_role("region", name="Current").locator(".alarm-list > li")
        expect(line).to_have_count(1)
        expect(line.locator("strong").first).to_have_text("Load above the thermal rating")
        expect(line.get_by_role("link")).to_have_text(f"mixer {MARKUP}")
        expect(page).to_have_title(re.compile(r"^\(1\) Alarms"))
        expect(line.get_by_role("button")).to_have_text(["Acknowledge"])

        line.locator("summary", has_text="Oil too hot").click()
        site.set_oil_temp("mixer", 97.0)
        hot = line.locator(".members li", has_text="Oil too hot")
        expect(hot).to_contain_text(re.compile("95.0 °C.*Now: .*97.0 °C"))
        assert_accessible(page)
        page.set_viewport_size({"width": 320, "height": 640})
        assert_accessible(page)
        page.get_by_role("button", name="Shelve: Oil near its limit").click()
        page.get_by_role("dialog").get_by_role("button", name="Shelve").click()
        expect(line).to_contain_text("1 alarm shelved")

        line.get_by_role("button", name="Acknowledge").click()
        expect(page).to_have_title(re.compile("^Alarms"))
        assert incident_of(site, "mixer")["acknowledged"]

    def test_a_silent_gateway_is_one_line_everywhere(self, start_site, visit):
        ids = [f"unit-{number}" for number in range(10)]
        quick = {"alarms": {"device_offline": {"delay_s": 1}}}
        site = start_site(dict.fromkeys(ids), changes=dict.fromkeys(ids, quick))
        site.process.stop()
        gone = re.sub(
            r"(tcp://127.0.0.1:)\d+", rf"\g<1>{free_port()}", site.settings_path.read_text()
        )
        site.settings_path.write_text(gone)
        site.process.start()
        page = visit(site, "#/alarms")
        expect(page.locator("summary")).to_have_text(["10 alarms with one cause"])
        page.goto(f"{site.url}#/gearbox/unit-7")
        expect(page.get_by_role("region", name="Alarms")).to_contain_text("and 9 more gearboxes")
        page.get_by_role("button", name="Acknowledge: Device offline, 10 gearboxes").click()
        wait_until(lambda: all(each["acknowledged"] for each in site.get("/api/alarms").json))
