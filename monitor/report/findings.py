"""What a replay shows, in plain words."""

import math

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S
from monitor.core.kinds import KINDS, TITLES
from monitor.replay.outcome import Episode, Outcome
from monitor.report.doubts import FEW, doubts
from monitor.report.verdict import LEVELS, STAYED_COOL, Doubt, Finding
from monitor.report.wording import Clock, duration, figure, times

LONE_PEAK_K = 20.0  # above the rows on both sides; oil is slower than that
_SIGNAL_NAMES = {
    "oil_temp_c": "oil temperature",
    "ambient_c": "ambient temperature",
    "oil_flow_l_min": "oil flow",
    "power_kw": "power",
    "speed_rpm": "speed",
}


def by_kind(outcome: Outcome) -> dict[str, list[Episode]]:
    """The gravest kind first."""
    found = {kind: [e for e in outcome.episodes if e.kind == kind] for kind in KINDS}
    raised = [(kind, episodes) for kind, episodes in found.items() if episodes]
    return dict(sorted(raised, key=lambda item: LEVELS.index(gravest(item[1]).severity)))


def gravest(episodes: list[Episode]) -> Episode:
    return min(episodes, key=lambda episode: LEVELS.index(episode.severity))


def findings(outcome: Outcome, clock: Clock) -> list[Finding]:
    """The gravest first."""
    alarms = by_kind(outcome)
    found = [
        _temperature(outcome, clock, alarms),
        _load(outcome, alarms),
        _cooling(outcome, clock, alarms),
        _oil(outcome, clock, alarms),
        _missing_values(outcome, alarms),
    ]
    found += [_other(outcome, clock, episodes) for episodes in alarms.values()]
    found += doubts(outcome)
    return sorted(filter(None, found), key=lambda finding: LEVELS.index(finding.level))


# Each topic takes its kinds out of `alarms`, so that the rest get a finding of their own.


def _temperature(outcome: Outcome, clock: Clock, alarms: dict[str, list[Episode]]) -> Finding:
    high, near = alarms.pop("oil_temp_high", []), alarms.pop("oil_temp_warning", [])
    forecasts = alarms.pop("oil_temp_forecast", []) if high or near else []
    peak, limit_c = outcome.hottest, outcome.spec.settings.oil_limit_c
    if math.isnan(peak.value):
        text = "No value in its column is plausible. Check the column and its unit."
        return Finding("unknown", "The oil temperature is unknown", text, Doubt.NO_VERDICT)
    side = "above" if peak.value > limit_c else "below"
    text = (
        f"It peaked at {peak.value:g} °C {clock.at(peak.time_s)}, "
        f"{abs(peak.value - limit_c):.1f} K {side} the limit of {limit_c:g} °C."
    )
    if _is_lone(outcome):
        text += " The readings before and after were far lower, so this one may be false."
    if high:
        text += f" It raised the alarm {times(len(high))}"
        if outcome.hours_over_limit:
            text += f" and was above the limit for {duration(outcome.hours_over_limit)} in all"
        text += (
            f".{' It was still too hot when the log ended.' * (high[-1].cleared_s is None)}"
            f"{_warned_ahead(forecasts, high[0])} Heat shortens the life of oil, seals and "
            "bearings: check load, oil level, cooler and airflow."
        )
        return Finding("critical", "The oil overheated", text)
    if peak.value > limit_c:
        text += " That was too brief for an alarm."
    if near:
        text += (
            f" It came near the limit {times(len(near))}, for {duration(outcome.hours_of(near))} "
            f"in all.{_ongoing(near)}"
        )
        if forecasts:
            text += f" The forecast warned of the limit {times(len(forecasts))}."
        text += " Check load, cooler and airflow."
        return Finding("warning", "The oil came close to its limit", text)
    if peak.value > limit_c:
        return Finding("advisory", "The oil temperature spiked above its limit", text)
    log = outcome.log
    if log.time_s[-1] - log.time_s[0] >= DAY_S and (
        np.nanmin(outcome.trends["oil_temp_c"].low) == peak.value
    ):
        text = f"Every reading is {peak.value:g} °C. Check the sensor and the choice of column."
        return Finding("unknown", "The oil temperature never changed", text, Doubt.NO_VERDICT)
    return _below_the_limit(outcome, text)


def _below_the_limit(outcome: Outcome, peak_text: str) -> Finding:
    """Low readings are good news only if the probe and the limit can be trusted."""
    if outcome.oil_read_too_cool:
        text = (
            f"The highest reading was {outcome.hottest.value:g} °C. But the readings were at times "
            "too cool to be believed, so the oil may have been much hotter."
        )
        return Finding("unknown", "The true oil temperature is not known", text)
    if any("oil_limit_c" in caution for caution in outcome.spec.cautions):
        text = f"{peak_text} That limit is set too high to show that the oil was cool enough."
        return Finding("unknown", "The oil was judged against a raised limit", text)
    if outcome.watch.is_open("oil_temp_high"):
        return Finding("unknown", "The oil temperature is known for a part of the log", peak_text)
    return Finding("good", STAYED_COOL, peak_text)


def _is_lone(outcome: Outcome) -> bool:
    log, peak = outcome.log, outcome.hottest
    row = int(np.searchsorted(log.time_s, peak.time_s))
    if not 0 < row < len(log) - 1 or log.step_s[row : row + 2].max() > HOUR_S / 4:
        return False
    return bool((log.signals["oil_temp_c"][[row - 1, row + 1]] < peak.value - LONE_PEAK_K).all())


def _warned_ahead(forecasts: list[Episode], high: Episode) -> str:
    for forecast in forecasts:
        if forecast.raised_s < high.raised_s <= (forecast.cleared_s or math.inf):
            ahead = duration((high.raised_s - forecast.raised_s) / HOUR_S)
            return f" The forecast warned {ahead} before the first time."
    return ""


def _load(outcome: Outcome, alarms: dict[str, list[Episode]]) -> Finding | None:
    power, rating = outcome.trends["power_kw"], outcome.trends["thermal_rating_kw"]
    if "thermal_overload" in alarms and not (power.known and rating.known):
        return None  # it was raised on assumed values, which its own message names
    overloads = alarms.pop("thermal_overload", [])
    if not power.known:
        text = "The log gives no power. Without it, a probe that reads too low is hard to notice."
        return Finding("unknown", "The load was not judged", text, Doubt.PART_MISSING)
    text = f"The load peaked at {figure(np.nanmax(power.high))} kW."
    learned = ""
    if not math.isnan(carries_kw := outcome.last["max_power_kw"]):
        learned = (
            f" By its own temperatures, the gearbox could carry about {figure(carries_kw)} kW "
            "at the end of the log."
        )
    if not rating.known:
        text += " No thermal rating is known: it needs the gearbox's model and ambient temperature."
        return Finding("unknown", "The load was not judged", text + learned)
    text += (
        " The thermal rating (the load allowed at the ambient of the moment) was "
        f"{figure(np.nanmin(rating.low))} kW at its lowest."
    )
    if hours := outcome.hours_over_rating:
        text += (
            f" The load was above the rating for {duration(hours)} in all, by "
            f"{figure(outcome.kwh_over_rating / hours)} kW on average."
        )
    if overloads:
        text += f" That raised the alarm {times(len(overloads))}. Lower the load or add cooling."
        return Finding("warning", "The load exceeded the thermal rating", text + learned)
    if outcome.watch.is_open("thermal_overload"):
        return Finding("unknown", "An overload cannot be ruled out", text + learned)
    return Finding("good", "No lasting load above the thermal rating", text + learned)


def _cooling(outcome: Outcome, clock: Clock, alarms: dict[str, list[Episode]]) -> Finding | None:
    if episodes := alarms.pop("cooling_degraded", []):
        text = (
            f"The oil ran up to {np.nanmax(outcome.trends['excess_temp_k'].high):.1f} K hotter "
            f"than load and ambient explain. It was first noticed {clock.at(episodes[0].raised_s)}."
            f"{_ongoing(episodes)} Clean housing and cooler, and check fan, oil level and bearings."
        )
        return Finding("warning", "The cooling has worsened", text)
    in_doubt = outcome.oil_read_too_cool or outcome.watch.is_open("cooling_degraded")
    if in_doubt or not outcome.trends["excess_temp_k"].known:
        return None
    text = (
        "At like load and ambient, the oil did not settle at a higher temperature than in the "
        "log's first weeks. A fault from before then would not show."
    )
    return Finding("good", "No loss of cooling was seen", text)


def _oil(outcome: Outcome, clock: Clock, alarms: dict[str, list[Episode]]) -> Finding:
    due, overdue = alarms.pop("oil_change_due", []), alarms.pop("oil_change_overdue", [])
    last = outcome.last
    ran = "is assumed to have run all the time," if outcome.running_assumed else "ran"
    text = f"The gearbox {ran} {figure(last['run_hours'])} h."
    if last["oil_hours"] > 1.02 * last["run_hours"]:
        text += f" Heat aged the oil as much as {figure(last['oil_hours'])} h would."
    if math.isnan(used_pct := last["oil_life_used_pct"]):
        text += " No change interval is known: it needs the gearbox's model or a setting."
        return Finding("unknown", "The oil's life was not judged", text)
    fill = "A fresh running-in fill" if _running_in(outcome) else "Oil that was fresh"
    text += f" {fill} at the start has used {figure(used_pct)} % of its life."
    if overdue:
        text += f" Its life ran out {clock.at(overdue[0].raised_s)}. Change it, if nobody has."
        return Finding("warning", "An oil change is overdue", text)
    if last["oil_days_left"] >= 2:
        text += f" At this pace it lasts another {last['oil_days_left']:,.0f} days."
    if due:
        return Finding("advisory", "An oil change is due", text)
    return Finding("good", "The oil has life left", text)


def _running_in(outcome: Outcome) -> bool:
    spec = outcome.spec
    return spec.settings.oil_changes_done == 0 and spec.oil.first_change_hours is not None


def _missing_values(outcome: Outcome, alarms: dict[str, list[Episode]]) -> Finding | None:
    if not (faults := alarms.pop("sensor_fault", [])):
        return None
    names = [name for signal, name in _SIGNAL_NAMES.items() if outcome.unknown_values.get(signal)]
    text = (
        f"Values{' of ' * bool(names)}{', '.join(names)} were missing or implausible "
        f"{times(len(faults))}, for {duration(outcome.hours_of(faults))} in all.{_ongoing(faults)}"
    )
    if (severity := gravest(faults).severity) == "critical":
        text += " The oil's reading dropped out while it was near its limit."
    elif faults[-1].cleared_s is not None and _few_are_missing(outcome, faults):
        return Finding("advisory", "A few readings are missing", text)
    return Finding(severity, "Some readings are missing", f"{text} Check sensors and wiring.")


def _few_are_missing(outcome: Outcome, faults: list[Episode]) -> bool:
    """And none of the oil's: one of those may hide a value above the sensor's range."""
    log = outcome.log
    span_hours = (log.time_s[-1] - log.time_s[0]) / HOUR_S
    return not outcome.unknown_values["oil_temp_c"] and outcome.hours_of(faults) < FEW * span_hours


def _other(outcome: Outcome, clock: Clock, episodes: list[Episode]) -> Finding:
    worst = gravest(episodes)
    text = (
        f"Raised {times(len(episodes))}, for {duration(outcome.hours_of(episodes))} in all."
        f"{_ongoing(episodes)} The alarm {clock.at(worst.raised_s)} read: “{worst.message}”"
    )
    doubt = Doubt.TOO_COOL if worst.kind == "oil_too_cool" else None
    return Finding(worst.severity, TITLES[worst.kind], text, doubt)


def _ongoing(episodes: list[Episode]) -> str:
    return " This lasted to the end of the log." if episodes[-1].cleared_s is None else ""
