"""Pending and unwatched alarms, cautions and undated oil, on the dashboard and in /metrics."""

import re
from datetime import UTC, datetime

import pytest
from playwright.sync_api import expect
from prometheus_client.parser import text_string_to_metric_families

from monitor.core.kinds import TITLES
from simulator.scenario import Fault
from tests.support.dashboard import PHONE, assert_accessible, row, show_as
from tests.support.servers import wait_until

DATED = {"last_oil_change": datetime.now(UTC).date().isoformat()}
# Where each row and panel is on the page.
PLACES = """() => [...document.querySelectorAll(".fleet tbody tr, .tiles .panel, .tally button")]
  .map((node) => JSON.stringify(node.getBoundingClientRect()))
  .concat(document.querySelector("[aria-label=Trends]")?.offsetTop ?? [])"""


@pytest.fixture(scope="module")
def site(start_site):
    changes = {"calm": DATED, "lax": DATED | {"oil_limit_c": 130}, "undated": {"run_hours": 60_000}}
    site = start_site(dict.fromkeys(("calm", "warm", "blind", "lax", "undated")), changes=changes)
    site.set_oil_temp("warm", 88.0)
    site.simulation.inject("blind", Fault(kind="broken_probe"))
    wait_until(lambda: site.alarm("blind", "sensor_fault"))
    return site


@pytest.fixture(scope="module")
def quiet(start_site):
    site = start_site({"first": None, "second": None}, changes={"first": DATED})
    site.set_oil_temp("first", 50.0)
    site.set_oil_temp("second", 60.0)
    return site


def status(page, gearbox):
    return row(page, gearbox).locator("th").get_by_role("img")


def test_the_fleet_calls_only_a_gearbox_without_concerns_normal(site, visit):
    page = visit(site)
    expect(status(page, "calm")).to_have_accessible_name("Normal")
    expect(status(page, "warm")).to_have_accessible_name("Pending")
    expect(status(page, "lax")).to_have_accessible_name("Check settings")
    expect(row(page, "warm")).to_contain_text("Oil near its limit pending")
    expect(row(page, "blind")).to_contain_text(re.compile(r"\d alarms not watched"))
    expect(row(page, "lax")).to_contain_text("Settings can hide a fault")
    expect(page).to_have_title(re.compile("1 pending · 1 partly watched · 1 to check"))
    expect(page.get_by_role("button", name="2 Normal")).to_be_visible()
    page.get_by_role("button", name="1 Partly watched").click()
    expect(page.locator(".fleet tbody a")).to_have_text(["blind"])


@pytest.mark.parametrize(
    ("gearbox", "words"),
    [("warm", "Pending: Oil near"), ("blind", "Not watched: Oil too hot"), ("lax", "130 °C is")],
)
def test_the_gearbox_and_the_alarm_list_name_each_concern(site, visit, gearbox, words):
    for view in (f"#/gearbox/{gearbox}", "#/alarms"):
        page = visit(site, view)
        expect(page.get_by_role("region", name="Also needs attention")).to_contain_text(words)
        expect(page.locator("main")).not_to_contain_text("Normal")


@pytest.mark.parametrize(
    "screen", [{"color_scheme": "light"}, {"color_scheme": "dark", **PHONE}], ids=["desk", "phone"]
)
def test_concerns_are_accessible_and_fit(site, visit, screen):
    page = visit(site, **screen)
    for view, part in (("#/", ".chips"), ("#/alarms", ".log"), ("#/gearbox/blind", ".steps")):
        page.goto(site.url + view)
        expect(page.locator(part).first).to_be_visible()
        assert_accessible(page)


@pytest.mark.parametrize("screen", [{}, PHONE], ids=["desk", "phone"])
@pytest.mark.parametrize(("view", "part"), [("#/", ".fleet"), ("#/gearbox/first", ".steps")])
def test_what_is_pending_for_one_poll_shows_but_moves_nothing(quiet, visit, screen, view, part):
    page = visit(quiet, view, **screen)
    expect(page.locator(part)).to_be_visible()
    before = page.evaluate(PLACES)
    state = {"pending": ["thermal_overload", "oil_temp_forecast"], "time": "2030-01-01T00:00:00Z"}
    show_as(page, quiet, state)
    expect(page.locator("main")).to_contain_text("Pending: Load above the thermal rating")
    expect(page.get_by_role("img", name="Pending")).to_be_visible()
    assert page.evaluate(PLACES) == before


def test_what_stays_pending_moves_up_and_leaves_when_it_ends(quiet, visit):
    page = visit(quiet)
    names = page.locator(".fleet tbody a")
    expect(names).to_have_text(["second", "first"])
    show_as(page, quiet, state := {"pending": ["thermal_overload"]})
    expect(names).to_have_text(["first", "second"])
    expect(row(page, "first")).to_contain_text("Load above the thermal rating pending")
    state.clear()
    expect(status(page, "first")).to_have_accessible_name("Normal")


@pytest.mark.parametrize(
    ("state", "alarms", "title", "shown"),
    [
        ({"temp_margin_k": None}, [], "Oil temperature", "at least 50.0"),
        ({"temp_margin_k": None}, [], "Time to limit", "unknown"),
        ({}, ["oil_too_cool"], "Time to limit", "unknown"),
        ({"unwatched": ["thermal_overload"]}, [], "Thermal margin", "unknown"),
        ({"unwatched": ["oil_temp_forecast"]}, [], "Time to limit", "unknown"),
    ],
)
def test_no_figure_shows_room_that_is_not_known(quiet, visit, state, alarms, title, shown):
    page = visit(quiet)
    show_as(page, quiet, state | {"forecast_60min_c": 55.5}, alarms)
    if alarms:
        expect(row(page, "first")).to_contain_text(TITLES[alarms[0]])
    elif "unwatched" in state:
        expect(status(page, "first")).to_have_accessible_name("Partly watched")
    else:
        expect(row(page, "first")).to_contain_text("at least 50.0")
    cell = row(page, "first").locator(f'[data-title="{title}"]')
    expect(cell).to_contain_text(shown)
    expect(cell.locator(".fill, .calm")).to_have_count(0)


def test_no_alarm_is_not_all_well_beside_a_caution(quiet, visit):
    page = visit(quiet, "#/alarms")
    expect(page.locator("main")).to_contain_text("No alarm needs attention")
    show_as(page, quiet, {"cautions": ["<b>bold</b>"]})
    expect(page.get_by_role("region", name="Also needs attention")).to_contain_text("<b>bold</b>")
    expect(page.locator("main")).not_to_contain_text("No alarm needs attention")


def test_undated_oil_is_at_least_that_old_until_it_is_changed(site, visit):
    page = visit(site, "#/gearbox/undated")
    oil = page.get_by_role("region", name="Oil", exact=True)
    expect(page.locator(".tiles")).to_contain_text(re.compile(r"at least \d+\s%at most"))
    expect(oil).to_contain_text("last_oil_change")
    site.post("/api/gearboxes/undated/oil-change")
    expect(oil).not_to_contain_text("last_oil_change")
    expect(page.locator("main")).not_to_contain_text("at least")


def test_a_button_starts_the_load_count_anew(site, visit):
    page = visit(site, "#/gearbox/calm")
    page.get_by_role("button", name="Start load count anew").click()
    page.get_by_role("dialog").get_by_role("button", name="Start anew").click()
    expect(page.get_by_role("region", name="Service record")).to_contain_text("Load count restart")
    assert site.get("/api/gearboxes/calm/service").json[0]["action"] == "relearn_load"


def test_the_page_gets_its_titles_from_the_core(site):
    assert site.get("/api/overview").json["titles"] == TITLES


def test_metrics_list_what_is_pending_and_unwatched_and_count_cautions(site):
    families = text_string_to_metric_families(site.get("/metrics").body.decode())
    values = {
        (sample.name, sample.labels.get("gearbox"), sample.labels.get("kind")): sample.value
        for family in families
        for sample in family.samples
    }
    assert values["gearmon_alarm_pending", "warm", "oil_temp_warning"] == 1
    assert values["gearmon_alarm_unwatched", "blind", "oil_temp_high"] == 1
    assert values["gearmon_cautions", "lax", None] == 1
    assert values["gearmon_cautions", "calm", None] == 0
    assert not [name for name, gearbox, kind in values if gearbox == "calm" and kind]
