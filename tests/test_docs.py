"""The manual against the code."""

import re
from pathlib import Path

import pytest

from monitor.cli import COMMANDS
from monitor.core.blocks import STATE_FIELDS
from monitor.core.kinds import SEVERITY
from tests.support import settings_reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def test_the_settings_page_is_what_the_code_says():
    written = settings_reference.PAGE.read_text().partition(settings_reference.MARK)[2]
    assert written.strip() == settings_reference.reference().strip()


def test_every_alarm_field_and_command_is_documented():
    alarms, fields = ((ROOT / f"docs/{name}.md").read_text() for name in ("alarms", "calculations"))
    manual = "".join(page.read_text() for page in PAGES)
    assert [kind for kind, grade in SEVERITY.items() if f"`{kind}` | {grade}" not in alarms] == []
    assert [field for field in STATE_FIELDS if f"`{field}`" not in fields] == []
    assert [command for command in COMMANDS if f"gearmon {command}" not in manual] == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text()):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text()
    assert [page.name for page in PAGES[1:] if f"docs/{page.name}" not in readme] == []
