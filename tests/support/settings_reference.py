"""The tables of docs/settings.md. `python -m tests.support.settings_reference` rewrites them."""

import re
import typing
from pathlib import Path

from monitor.settings.alarms import AlarmSettings
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.notify import NotifySettings
from monitor.settings.problems import models_in
from monitor.settings.rule import Rule
from monitor.settings.signal import SignalSettings
from monitor.settings.site import Site
from monitor.settings.unit import UnitSettings
from monitor.settings.wiring import MotorSettings, SignalsSettings, WiringSettings
from simulator.tomltext import toml_value

PAGE = Path(__file__).parents[2] / "docs" / "settings.md"
MARK = "<!-- From here on: python -m tests.support.settings_reference -->\n"
HEAD = ["| Key | Default | Meaning |", "|---|---|---|"]


def inner(field):
    return next(models_in(field.annotation), None)


def default(field):
    if field.is_required():
        return "required"
    value = field.default
    if value is None or value == ():
        return ""
    if isinstance(value, float):
        return f"`{value:g}`"
    return f"`{toml_value(str(value) if isinstance(value, Path) else value)}`"


def choices(annotation):
    if typing.get_origin(annotation) is typing.Literal:
        return list(typing.get_args(annotation))
    return [choice for part in typing.get_args(annotation) for choice in choices(part)]


def row(name, field):
    assert field.description, f"{name} has no description"
    words = [f"`{word}`" for word in choices(field.annotation)]
    listed = f" One of {', '.join(words)}." * any(word not in field.description for word in words)
    meaning = (field.description + listed).replace("|", r"\|")
    return f"| `{field.alias or name}` | {default(field)} | {meaning} |"


def table(title, model, but=()):
    fields = {n: f for n, f in model.model_fields.items() if n not in but and not inner(f)}
    return [title, "", *HEAD, *(row(name, field) for name, field in fields.items()), ""]


def alarm_lines():
    rules = {name: inner(f) for name, f in AlarmSettings.model_fields.items() if inner(f)}
    lines = table("## `[alarms]`", AlarmSettings)
    lines += ["### `[alarms.KIND]`", ""]
    lines += ["| Kind | `delay_s` | `clear_delay_s` | Further keys |", "|---|---|---|---|"]
    for kind, rule in rules.items():
        fields = rule.model_fields
        more = "<br>".join(
            f"`{name}` = {default(field).strip('`')}: {field.description}"
            for name, field in fields.items()
            if name not in Rule.model_fields
        )
        delays = " | ".join(default(fields[name]) for name in Rule.model_fields)
        lines.append(f"| `{kind}` | {delays} | {more} |")
    return lines


def reference():
    lines = []
    for name in ("node", "mqtt", "influxdb", "web", "notify"):
        lines += table(f"## `[{name}]`", inner(Site.model_fields[name]))
    lines += table("### `[notify.to.NAME]`", inner(NotifySettings.model_fields["to"]))
    lines += table("## `[[bus]]`", inner(Site.model_fields["bus"]))
    inherited = {*UnitSettings.model_fields, *WiringSettings.model_fields}
    lines += table("## `[[gearbox]]`", GearboxSettings, but=inherited)
    lines += table("### Nameplate, oil, cooling and load", UnitSettings)
    lines += table("### Wiring", WiringSettings)
    lines += table("### `[gearbox.motor]`", MotorSettings)
    lines += ["### `[gearbox.signals]`", "", "| Signal | Meaning |", "|---|---|"]
    lines += [f"| `{n}` | {f.description} |" for n, f in SignalsSettings.model_fields.items()]
    lines += table("\nEach is a table of these keys:", SignalSettings)
    return re.sub(r" +\|", " |", "\n".join([*lines, *alarm_lines(), ""]))


if __name__ == "__main__":
    PAGE.write_text(PAGE.read_text().partition(MARK)[0] + MARK + "\n" + reference())
