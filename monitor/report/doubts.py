"""The findings that say why a replay without alarms may still not mean a healthy gearbox."""

from collections.abc import Iterable

from monitor.core.arrays import DAY_S, HOUR_S
from monitor.core.kinds import SEVERITY, TITLES
from monitor.logs.reader import MAX_FOOTER_ROWS
from monitor.replay.outcome import Outcome
from monitor.report.verdict import Doubt, Finding, Level
from monitor.report.wording import counted, duration, joined

POORLY_COVERED = 0.2  # share of the period without an oil temperature
FEW = 0.05  # share of a sound log that may be skipped, or lack a value


def doubts(outcome: Outcome) -> list[Finding]:
    topics = (_cautions, _pending, _unwatched, _never_judged, _coverage, _skipped)
    return [finding for topic in topics if (finding := topic(outcome))]


def _cautions(outcome: Outcome) -> Finding | None:
    if not (cautions := outcome.spec.cautions):
        return None
    return Finding("warning", "The settings can hide a fault", " ".join(cautions))


def _pending(outcome: Outcome) -> Finding | None:
    if not (kinds := outcome.watch.pending_at_end):
        return None
    level: Level = "advisory" if all(SEVERITY[kind] == "advisory" for kind in kinds) else "warning"
    text = (
        f"The cause of {_quoted(kinds)} was there, but had not yet lasted long enough for the "
        "alarm. Check the gearbox, or replay a longer log."
    )
    return Finding(level, "An alarm was pending when the log ended", text, Doubt.STILL_OPEN)


def _unwatched(outcome: Outcome) -> Finding | None:
    watch = outcome.watch
    kinds_by_time: dict[str, list[str]] = {}
    for kind in watch.poorly_watched:
        hours = watch.unwatched_hours[kind]
        share = hours / watch.observed_hours if watch.observed_hours else 1.0
        time = f"{duration(hours)}, {100 * share:.0f} % of the log"
        kinds_by_time.setdefault(time, []).append(kind)
    sentences = [
        f"{_quoted(kinds)} could not be judged for {time}." for time, kinds in kinds_by_time.items()
    ]
    if at_end := watch.unwatched_at_end:
        sentences.append(
            "This was still so when the log ended."
            if at_end == watch.poorly_watched
            else f"{_quoted(at_end)} could not be judged when the log ended."
        )
    if not sentences:
        return None
    text = f"{' '.join(sentences)} A value that is needed for this was missing or not believable."
    return Finding("unknown", "Some alarms were not watched", text, Doubt.PARTLY_WATCHED)


def _never_judged(outcome: Outcome) -> Finding | None:
    """The load and the oil's life have findings of their own."""
    spec, inapplicable = outcome.spec, outcome.watch.inapplicable
    lacking = {
        "torque": "torque_high" in inapplicable and "mechanical_overload" in inapplicable,
        "speed": "speed_high" in inapplicable or "speed_rpm" not in spec.signals,
        "oil flow": "oil_flow_low" in inapplicable and spec.pump is not None,
        "ambient temperature": "ambient_out_of_range" in inapplicable,
    }
    if not (names := [name for name, lacks in lacking.items() if lacks]):
        return None
    title = f"The {joined(names)} {'was' if len(names) == 1 else 'were'} not judged"
    return Finding("unknown", title, "The log lacks the signals, or the settings lack the limits.")


def _skipped(outcome: Outcome) -> Finding | None:
    skipped = outcome.log.remarks.skipped
    lost = skipped.total() - skipped["duplicate"] - skipped["repeated header"]
    if lost <= max(FEW * len(outcome.log), MAX_FOOTER_ROWS):
        return None
    text = f"{counted(lost, 'row')} of the log could not be used. Nothing can be said of them."
    return Finding("unknown", "Many rows were skipped", text, Doubt.PART_MISSING)


def _coverage(outcome: Outcome) -> Finding | None:
    log = outcome.log
    blind_hours = outcome.gap_hours + outcome.hours_oil_unknown
    share = blind_hours * HOUR_S / ((log.time_s[-1] - log.time_s[0]) or DAY_S)
    if share < POORLY_COVERED:
        return None
    text = (
        f"For {duration(blind_hours)}, {100 * share:.0f} % of the period, no oil temperature is "
        f"known; the log has {counted(log.gap_count, 'gap')}. Nothing can be said of that time."
    )
    return Finding("unknown", "Much of the period is missing", text, Doubt.PART_MISSING)


def _quoted(kinds: Iterable[str]) -> str:
    return joined([f"“{TITLES[kind]}”" for kind in kinds])
