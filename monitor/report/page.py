"""The frame and the small parts of a report. It needs no script, no network and no other file."""

import re
from collections.abc import Iterable
from html import escape
from importlib import resources

_BADGES = {"unknown": "Not known", "good": "OK"}


def page(title: str, body_html: str) -> str:
    style = resources.files("monitor.report").joinpath("report.css").read_text("utf-8")
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>{escape(title)}</title>
<style>{style}</style>
</head>
<body>
{body_html}
</body>
</html>
"""


def prose(text: str) -> str:
    """No line breaks between a number and its unit."""
    return re.sub(r"(?<=\d) (?=(°C|K|kW|%|h|min|s|Nm|rpm)(?!\w))", "\xa0", escape(text))


def badge(level: str) -> str:
    return f'<span class="badge {level}">{_BADGES.get(level, level.capitalize())}</span>'


def table_row(tag: str, cells: Iterable[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in cells)}</tr>"
