"""The report on one replayed log."""

import math
from html import escape

from monitor.core.arrays import HOUR_S
from monitor.core.kinds import TITLES
from monitor.replay.outcome import Outcome
from monitor.report.charts import Charts, Level, Series
from monitor.report.findings import by_kind, findings, gravest
from monitor.report.page import badge, page, prose, table_row
from monitor.report.together import incidents_of, together
from monitor.report.verdict import verdict
from monitor.report.wording import Clock, counted, duration, figure


def render_report(outcome: Outcome, clock: Clock, name: str, log_name: str, version: str) -> str:
    found = findings(outcome, clock)
    overall = verdict(found)
    log, spec = outcome.log, outcome.spec
    model = " ".join(filter(None, [spec.model, spec.catalogue and f"({spec.catalogue})"]))
    period = clock.period(log.time_s[0], log.time_s[-1])
    items = "".join(
        f"<li>{badge(each.level)}<p><b>{escape(each.title)}.</b> {prose(each.text)}</p></li>"
        for each in found
    )
    body = f"""<header>
<p class="kicker">Gearbox condition report</p>
<h1>{escape(name)}</h1>
<p>{escape(" · ".join(filter(None, [model, period])))}</p>
</header>
<section class="verdict {overall.level}"><h2>{overall.title}</h2>
<p>{escape(overall.text)}</p></section>
<dl class="figures">{_key_figures(outcome)}</dl>
<section><h2>Findings</h2><ul class="findings">{items}</ul></section>
<section><h2>Charts</h2>{_charts(outcome, clock)}</section>
{_alarm_table(outcome, clock)}
<section class="basis"><h2>What this rests on</h2>{_basis(outcome, log_name)}</section>
<footer>Made by gearmon {escape(version)} from recorded data. It replaces no inspection.</footer>"""
    return page(f"Gearbox report: {name}", body)


def _key_figures(outcome: Outcome) -> str:
    def shown(value: float, unit: str) -> str:
        return "unknown" if math.isnan(value) else f"{figure(value)} {unit}"

    last, log, settings = outcome.last, outcome.log, outcome.spec.settings
    hottest_c, used_pct = outcome.hottest.value, last["oil_life_used_pct"]
    hottest = "unknown" if math.isnan(hottest_c) else f"{hottest_c:g} °C"
    limit = "limit" if "oil_limit_c" in settings.model_fields_set else "default limit"
    oil = "no change interval" if math.isnan(used_pct) else "if fresh at the start"
    critical = sum(episode.severity == "critical" for episode in outcome.episodes)
    span = duration((log.time_s[-1] - log.time_s[0]) / HOUR_S)
    assumed = "assumed, " * outcome.running_assumed
    incidents = len(incidents_of(outcome))
    grouped = f", in {counted(incidents, 'incident')}" * (incidents < len(outcome.episodes))
    figures = (
        (
            "Highest reading" if outcome.oil_read_too_cool else "Hottest oil",
            hottest,
            f"{limit} {settings.oil_limit_c:g} °C",
        ),
        ("Running time", shown(last["run_hours"], "h"), f"{assumed}in {span}"),
        ("Oil life used", shown(used_pct, "%"), oil),
        ("Alarms", f"{len(outcome.episodes):,}", f"{critical or 'none'} critical{grouped}"),
    )
    return "".join(
        f"<div><dt>{label}</dt><dd><b>{value}</b>{aside}</dd></div>"
        for label, value, aside in figures
    )


def _charts(outcome: Outcome, clock: Clock) -> str:
    log, trends, spec = outcome.log, outcome.trends, outcome.spec
    gaps_s = zip(log.time_s[log.gap] - log.step_s[log.gap], log.time_s[log.gap], strict=True)
    charts = Charts(float(log.time_s[0]), float(log.time_s[-1]), gaps_s, clock)
    limit_c, rules = spec.settings.oil_limit_c, spec.settings.alarms
    warning_c = limit_c - rules.oil_temp_warning.within_k
    temperature = charts.lines(
        "Oil temperature against the limit",
        "°C",
        [
            Series("Oil", "main", trends["oil_temp_c"], band=True),
            Series("Ambient", "faint", trends["ambient_c"]),
        ],
        [
            Level(f"Limit {limit_c:g} °C", "critical", limit_c),
            Level(f"Warning {warning_c:g} °C", "warning", warning_c),
        ],
        peak=outcome.hottest,
        height=260,
    )
    load = charts.lines(
        "Load against the thermal rating" if trends["thermal_rating_kw"].known else "Load",
        "kW",
        [
            Series("Load", "main", trends["power_kw"], band=True),
            Series("Thermal rating", "critical", trends["thermal_rating_kw"]),
            Series("Could carry, by its temperatures", "good", trends["max_power_kw"]),
        ],
    )
    flow = charts.lines(
        "Oil flow",
        "l/min",
        [Series("Flow", "main", trends["oil_flow_l_min"], band=True)],
        [Level("Minimum", "critical", spec.pump.min_flow_l_min)] if spec.pump else [],
        height=160,
    )
    excess = charts.lines(
        "Heat that load and ambient do not explain",
        "K",
        [Series("Excess", "main", trends["excess_temp_k"])],
        [Level("Warning, if it lasts", "warning", rules.cooling_degraded.excess_k)],
        height=160,
    )
    alarms = charts.alarms({TITLES[kind]: each for kind, each in by_kind(outcome).items()})
    oil = charts.lines(
        "Oil life used",
        "%",
        [Series("Used", "main", trends["oil_life_used_pct"])],
        [Level("Change the oil", "warning", rules.oil_change_overdue.used_pct)],
        height=160,
    ) or charts.lines("Age of the oil", "h", [Series("Oil hours", "main", trends["oil_hours"])])
    means = {0: "means", 1: "daily means"}.get(trends.days, f"means over {trends.days} days")
    hint = f"Lines are {means}, and shading runs from the lowest value to the highest."
    if load and trends.days:
        hint += " The load leaves out stops."
    return f'<p class="hint">{hint}</p>' + temperature + load + flow + excess + alarms + oil


def _alarm_table(outcome: Outcome, clock: Clock) -> str:
    rows = [
        (
            f"{badge(gravest(episodes).severity)}{TITLES[kind]}",
            f"{len(episodes):,}",
            duration(outcome.hours_of(episodes)),
            clock.moment(episodes[0].raised_s),
            "still active" if (end_s := episodes[-1].cleared_s) is None else clock.moment(end_s),
        )
        for kind, episodes in by_kind(outcome).items()
    ]
    if not rows:
        return ""
    head = table_row("th", ["Alarm", "Times", "In all", "First raised", "Last cleared"])
    body = "".join(table_row("td", row) for row in rows)
    causes = "".join(f"<p>{escape(sentence)}</p>" for sentence in together(outcome, clock))
    if causes:
        causes = f"<h3>Alarms that belong together</h3>{causes}"
    return f'<section class="alarms"><h2>Alarms</h2><table>{head}{body}</table>{causes}</section>'


def log_facts(outcome: Outcome) -> list[tuple[str, str]]:
    """How the log was read, as labels and texts."""
    log, remarks = outcome.log, outcome.log.remarks
    skipped = "; ".join(
        f"{count:,} × {reason} (first at line {remarks.first_line[reason]})"
        for reason, count in remarks.skipped.most_common()
    )
    gaps = f"{log.gap_count:,}, {duration(outcome.gap_hours)} in all, not counted as running"
    spacing = f", usually {duration(log.spacing_s / HOUR_S)} apart"
    columns = [role if role == name else f'{role} = "{name}"' for role, name in log.headers.items()]
    return [
        ("Rows", f"{len(log):,}{spacing if len(log) > 1 else ''}"),
        ("Skipped", f"{counted(remarks.skipped.total(), 'row')}: {skipped}" if skipped else "none"),
        ("Gaps", gaps if log.gap_count else "none"),
        ("Columns", ", ".join(columns)),
    ]


def _basis(outcome: Outcome, log_name: str) -> str:
    facts = [("Log", log_name), *log_facts(outcome)]
    entries = "".join(f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in facts)
    for label, notes in (("Notes", outcome.notes), ("Assumed", outcome.spec.notes)):
        if notes:
            entries += f"<dt>{label}</dt><dd>{'<br>'.join(map(escape, notes))}</dd>"
    return f"<dl>{entries}</dl>"
