"""Finding and checking things on the dashboard."""

from axe_playwright_python.sync_playwright import Axe

PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


def row(page, gearbox):
    return page.locator(f'.fleet tr:has(a[href="#/gearbox/{gearbox}"])')


def show_as(page, site, state, alarms=()):
    """Lays `state` and active warnings of these kinds over the first gearbox.

    A later change to `state` shows at the next refresh.
    """

    def answer(route):
        overview = site.get("/api/overview").json
        gearbox = overview["gearboxes"][0]
        gearbox |= state
        warning = {"gearbox": gearbox["id"], "severity": "warning", "active": True}
        overview["alarms"] = [warning | {"kind": kind} for kind in alarms]
        route.fulfill(json=overview)

    page.route("**/api/overview", answer)


def assert_accessible(page):
    results = Axe().run(page)
    assert results.violations_count == 0, results.generate_report()
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"]
