"""The dashboard in Chromium, used as a person would."""

import re
import signal
from pathlib import Path

import pytest
from playwright.sync_api import expect

from simulator.scenario import Fault
from tests.support.dashboard import PHONE, assert_accessible, row, show_as
from tests.support.servers import wait_until

MARKUP = "<img src=x onerror=alert(1)> & <b>Süd</b>"
# Every colour on the page that is not a grey.
COLOURS = """() => {
  const painted = [...document.querySelectorAll("body *")].map((node) => getComputedStyle(node))
    .flatMap((style) => [style.color, style.backgroundColor, style.fill, style.stroke]);
  return [...new Set(painted)].filter((colour) => {
    const rgb = colour.match(/^rgba?\\((\\d+), (\\d+), (\\d+)/)?.slice(1) ?? [0];
    return Math.max(...rgb) - Math.min(...rgb) > 30;
  });
}"""


@pytest.fixture(scope="module")
def site(start_site):
    ids = ("calm", "hot", "acked", "shelved", "oiled", "broken", "charted", "bare")
    site = start_site({"markup": MARKUP} | dict.fromkeys(ids))
    site.overheat("hot")
    site.simulation.inject("broken", Fault(kind="broken_probe"))
    return site


@pytest.fixture(scope="module")
def lone(start_site):
    site = start_site({"mixer": "Mixer"})
    site.set_oil_temp("mixer", 61.5)
    return site


def test_a_healthy_plant_is_grey_and_an_alarm_is_not(lone, site, visit):
    page = visit(lone)
    expect(row(page, "mixer")).to_contain_text("61.5")
    assert page.evaluate(COLOURS) == []
    page = visit(site)
    first = page.locator(".fleet tbody tr").first
    expect(first).to_contain_text("Oil too hot")
    expect(first.locator("th").get_by_role("img")).to_have_accessible_name("Critical")
    assert page.evaluate(COLOURS) != []


def test_a_broken_probe_looks_unknown_and_says_why(site, visit):
    page = visit(site)
    expect(row(page, "broken").locator("td").first).to_contain_text("unknown")
    page.get_by_role("button", name="1 No reading").click()
    page.locator(".fleet").get_by_role("link").click()
    expect(page.get_by_role("region", name="Readings")).to_contain_text(
        "Oil temperature is unknown"
    )


def test_a_gearbox_with_one_sensor_and_no_catalogue_invents_nothing(site, visit):
    page = visit(site, "#/gearbox/bare")
    expect(page.locator(".tiles .panel", has_text="Thermal margin")).to_contain_text("unknown")
    expect(page.locator(".chart").nth(1)).to_contain_text("No data in this range")
    expect(page.get_by_role("region", name="Load spectrum")).to_contain_text("No running time")
    expect(page.locator("main")).not_to_contain_text(re.compile("NaN|null|undefined|Infinity"))


def test_names_and_notes_stay_text(site, visit):
    site.post("/api/gearboxes/markup/oil-change", by=MARKUP, note=MARKUP)
    page = visit(site)
    page.get_by_role("link", name=MARKUP).click()
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.get_by_role("cell", name=MARKUP, exact=True)).to_be_visible()
    expect(page.locator("main img")).to_have_count(0)


def test_acknowledge_by_keyboard_alone(site, visit):
    site.overheat("acked")
    page = visit(site, "#/gearbox/acked")
    button = page.get_by_role("button", name="Acknowledge: Oil too hot")
    expect(button).to_be_visible()
    for _ in range(10):
        page.keyboard.press("Tab")
        if button.evaluate("button => button === document.activeElement"):
            break
    page.keyboard.press("Enter")
    expect(button).to_have_count(0)
    assert site.alarm("acked")["acknowledged"]
    expect(page.get_by_role("region", name="Alarm history")).to_contain_text("Acknowledged by")


def test_shelve_and_unshelve(site, visit):
    site.overheat("shelved")
    page = visit(site, "#/alarms")
    page.get_by_role("button", name="Shelve: Oil too hot, shelved").click()
    page.get_by_role("dialog").get_by_role("combobox").select_option("4 hours")
    page.get_by_label("Your name").fill("night shift")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Shelved")).to_contain_text("shelved until")
    said = r"shelved: “Oil too hot” is shelved until \d+ \w+, \d\d:\d\d\.$"
    expect(page.get_by_role("status")).to_have_text(re.compile(said))
    assert site.alarm("shelved")["by"] == "night shift"
    page.get_by_role("button", name="Unshelve").click()
    expect(page.get_by_role("region", name="Shelved")).to_have_count(0)


def test_behind_a_password_all_alarms_are_acknowledged_at_once(start_site, visit):
    site = start_site(dict.fromkeys(("one", "two")), web={"password": "secret"})
    for gearbox in ("one", "two"):
        site.simulation.hold(gearbox, oil_temp_c=95.0)
    page = visit(site, "#/alarms", http_credentials={"username": "day shift", "password": "secret"})
    page.get_by_role("button", name="Acknowledge all").click()
    page.get_by_role("dialog").get_by_role("button", name="Acknowledge").click()
    expect(page.get_by_role("cell", name="Acknowledged by day shift")).to_have_count(2)


def test_a_second_try_after_a_lost_answer_records_one_oil_change(lone, visit):
    def lose_the_answer(route):
        route.fetch()
        route.abort()

    page = visit(lone, "#/gearbox/mixer")
    page.route("**/oil-change", lose_the_answer, times=1)
    page.get_by_role("button", name="Record oil change").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("button", name="Record oil change").click()
    expect(dialog).to_contain_text("does not answer")
    dialog.get_by_role("button", name="Record oil change").click()
    expect(dialog).to_have_count(0)
    assert len(lone.get("/api/gearboxes/mixer/service").json) == 1


def test_an_oil_change_asks_first_and_can_be_undone(site, visit):
    page = visit(site, "#/gearbox/oiled")
    dialog = page.get_by_role("dialog")
    page.get_by_role("button", name="Record oil change").focus()
    for _ in range(3):  # one key, held until it repeats
        page.keyboard.down("Enter")
    page.keyboard.up("Enter")
    assert_accessible(page)
    dialog.get_by_role("button", name="Cancel").click()
    assert site.get("/api/gearboxes/oiled/service").json == []

    page.get_by_role("button", name="Record oil change").click()
    dialog.get_by_label("Note").fill("VG 220")
    dialog.get_by_role("button", name="Record oil change").click()
    expect(page.get_by_role("region", name="Service record")).to_contain_text("VG 220")
    wait_until(lambda: site.state("oiled")["oil_hours"] < 1)

    page.get_by_role("button", name="Undo oil change").click()
    dialog.get_by_role("button", name="Undo oil change").click()
    expect(page.get_by_role("region", name="Service record")).to_contain_text("undone")
    wait_until(lambda: site.state("oiled")["oil_hours"] >= 500)


def test_the_trend_draws_limit_alarm_and_peak_at_every_range(site, visit):
    site.overheat("charted")
    site.set_oil_temp("charted", 60.0)
    page = visit(site, "#/gearbox/charted")
    chart = page.locator(".chart").first
    for span in ("30 days", "1 h"):
        with page.expect_response(re.compile("/trend")):
            page.get_by_role("button", name=span, exact=True).click()
        expect(page.locator(".charts")).to_have_attribute("aria-busy", "false")
        expect(chart).to_contain_text("Limit 90 °C")
        expect(chart).to_contain_text("Peak 95.0")
        expect(chart.locator(".episode.is-critical")).to_have_count(1)
    chart.get_by_role("img").press("Home")
    expect(chart.locator(".legend")).to_contain_text("Oil temperature unknown")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV: trends").click()
    assert download.value.suggested_filename == "charted-trend.csv"
    assert ",charted," in Path(download.value.path()).read_text()


@pytest.mark.parametrize(
    ("state", "alarms", "shown"),
    [
        ({"forecast_60min_c": 70}, [], "Not in sight"),
        ({"forecast_60min_c": 93}, [], "< 1 h"),
        ({"forecast_60min_c": 89}, ["oil_temp_forecast"], "unknownin 1 h: 89 °C"),
        ({"temp_margin_k": -2.5, "minutes_to_limit": 0}, [], "Exceededby 2.5 K"),
        ({"oil_life_used_pct": 99.7}, [], "99 %"),
        ({"oil_hours_left": 1149.8, "oil_days_left": 47.9}, [], "1150 h left"),
        ({"oil_hours_left": 1149.8, "oil_days_left": 12.0}, [], "12 days left"),
        (
            {},
            ["oil_temp_high", "oil_temp_warning", "oil_temp_forecast", "thermal_overload"],
            "Load above the thermal rating new+2 more",
        ),
    ],
)
def test_a_row_does_not_contradict_itself(lone, visit, state, alarms, shown):
    page = visit(lone)
    show_as(page, lone, state, alarms)
    expect(row(page, "mixer")).to_contain_text(shown)


def test_the_forecast_is_drawn_until_one_zooms_into_the_past(lone, visit):
    page = visit(lone, "#/gearbox/mixer")
    show_as(page, lone, {"forecast_30min_c": 85, "forecast_60min_c": 104, "minutes_to_limit": 38})
    expect(page.locator(".tiles")).to_contain_text("38 min")
    canvas = page.locator(".chart > svg").first
    expect(canvas.locator(".forecast")).to_have_attribute("d", re.compile("M.+L.+L"))
    canvas.drag_to(canvas, source_position={"x": 200, "y": 50}, target_position={"x": 500, "y": 50})
    expect(page.get_by_role("region", name="Trends")).to_contain_text("Looking back")
    expect(canvas.locator(".forecast")).to_have_attribute("d", "")


@pytest.mark.parametrize(
    "screen", [{"color_scheme": "light"}, {"color_scheme": "dark", **PHONE}], ids=["desk", "phone"]
)
def test_every_view_is_accessible_and_fits(site, visit, screen):
    page = visit(site, **screen)
    for view, last_part in (("#/", ".chips"), ("#/alarms", ".log"), ("#/gearbox/hot", ".episode")):
        page.goto(site.url + view)
        expect(page.locator(last_part).first).to_be_visible()
        assert_accessible(page)


def test_the_chosen_theme_is_remembered(lone, visit):
    page = visit(lone, color_scheme="light")
    page.get_by_role("button", name="Switch to dark").click()
    page.reload()
    expect(page.locator("html")).to_have_css("color-scheme", "dark")


@pytest.mark.parametrize("how", ["frozen", "killed"])
def test_a_lost_connection_is_unmistakable_and_mends_itself(lone, visit, how):
    page = visit(lone, viewport={"width": 320, "height": 640})
    expect(row(page, "mixer")).to_contain_text("61.5")
    lone.process.child.send_signal(signal.SIGSTOP if how == "frozen" else signal.SIGKILL)
    try:
        expect(page.get_by_role("alert")).to_contain_text("No connection to the monitor")
        expect(page).to_have_title(re.compile("^NO CONNECTION"))
        expect(row(page, "mixer")).not_to_contain_text("61.5")
        expect(row(page, "mixer").get_by_role("img")).to_have_accessible_name("No reading")
        assert_accessible(page)
    finally:
        lone.process.child.send_signal(signal.SIGCONT) if how == "frozen" else lone.process.start()
    expect(row(page, "mixer")).to_contain_text("61.5")
    expect(page.get_by_role("alert")).to_have_text("")


def test_a_stalled_monitor_is_unmistakable(lone, visit):
    page = visit(lone)
    expect(row(page, "mixer")).to_contain_text("61.5")
    overview = lone.get("/api/overview").json
    overview["health"]["polling"] = False
    page.route("**/api/overview", lambda route: route.fulfill(json=overview))
    expect(page.get_by_role("alert")).to_contain_text("not polling")
    expect(row(page, "mixer")).not_to_contain_text("61.5")


def test_two_hundred_gearboxes_reorder_and_keep_focus_and_scroll(start_site, visit):
    site = start_site({f"unit-{number}": None for number in range(200)})
    page = visit(site)
    rows = page.locator(".fleet tbody tr")
    expect(rows).to_have_count(200)
    link = row(page, "unit-150").get_by_role("link")
    link.focus()
    scrolled = page.evaluate("scrollY")
    assert scrolled > 1000

    site.overheat("unit-150")
    expect(rows.first).to_contain_text("unit-150")
    expect(link).to_be_focused()
    assert page.evaluate("scrollY") == scrolled

    page.get_by_role("searchbox").press_sequentially("UNIT-15")
    expect(rows).to_have_count(11)
    page.get_by_role("button", name="1 Critical").click()
    expect(rows).to_have_count(1)
