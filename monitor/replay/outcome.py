"""Runs a log through the core, and keeps what a summary and a report need."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from monitor.core.alarms.rule import Change
from monitor.core.arrays import HOUR_S
from monitor.core.blocks import STATE_FIELDS
from monitor.core.fleet import Fleet, Step
from monitor.core.load.motor import LOAD_FORMS, load_form, missing_nameplate
from monitor.core.spec import GearboxSpec, SourceSpec
from monitor.core.trust.running import shows_motion
from monitor.logs.reader import Log
from monitor.records import Severity
from monitor.replay.trends import Trends
from monitor.replay.watch import Watch
from monitor.resolve import resolve_gearboxes
from monitor.settings.gearbox import GearboxSettings

_NO_SETTINGS = (
    "No settings were given, so every limit is the default one and no maker's figure applies. "
    "Give them with -c FILE --gearbox ID."
)


def log_spec(
    log: Log,
    gearbox: GearboxSettings | None = None,
    catalogue_files: Sequence[Path] = (),
    place: str = "",
) -> GearboxSpec:
    """The gearbox, or one of no catalogue, with the log's columns as its signals."""
    settings = gearbox or GearboxSettings(id="log")
    [spec] = resolve_gearboxes([settings], [frozenset(log.signals)], catalogue_files, place)
    spec = replace(spec, source=SourceSpec(oil_raw_zero_c=log.oil_zero_c))
    return spec if gearbox else replace(spec, notes=(_NO_SETTINGS,))


def steps(log: Log, spec: GearboxSpec) -> Iterator[Step]:
    fleet = Fleet([spec], spacing_s=log.spacing_s, fresh_oil=True)
    return map(fleet.step, log.blocks())


@dataclass(slots=True)
class Episode:
    """One alarm, from raised to cleared."""

    kind: str
    severity: Severity
    raised_s: float
    cleared_s: float | None
    message: str


@dataclass(frozen=True, slots=True)
class Peak:
    value: float = math.nan
    time_s: float = math.nan


class Outcome:
    """Add each step of the replay in turn."""

    def __init__(self, log: Log, spec: GearboxSpec) -> None:
        self.log, self.spec = log, spec
        self.episodes: list[Episode] = []
        self.trends = Trends(log)
        self.watch = Watch(spec)
        self.last: dict[str, float] = {}
        self.hottest = Peak()
        self.hours_over_limit = self.hours_over_rating = self.hours_oil_unknown = 0.0
        self.kwh_over_rating = 0.0
        self.unknown_values = dict.fromkeys(log.signals.keys() & set(STATE_FIELDS), 0)
        self.rows_done = 0
        self._active: dict[str, Episode] = {}

    def add(self, step: Step) -> None:
        states = step.states
        rows = slice(self.rows_done, self.rows_done + len(states.time_s))
        self.rows_done = rows.stop
        self.trends.add(states, rows)
        self.last = dict(zip(STATE_FIELDS, states.values[:, -1, 0].tolist(), strict=True))
        for change in step.changes:
            self._follow(change)

        oil_c = states["oil_temp_c"][:, 0]
        if not np.isnan(oil_c).all() and not np.nanmax(oil_c) <= self.hottest.value:
            row = np.nanargmax(oil_c)
            self.hottest = Peak(float(oil_c[row]), float(states.time_s[row]))
        hours = self.log.step_s[rows] * ~self.log.gap[rows] / HOUR_S
        self.watch.add(step, hours)
        self.hours_over_limit += float(hours[oil_c > self.spec.settings.oil_limit_c].sum())
        excess_kw = np.fmax(-states["thermal_margin_kw"][:, 0], 0.0)
        self.hours_over_rating += float(hours[excess_kw > 0].sum())
        self.kwh_over_rating += float((hours * excess_kw).sum())
        self.hours_oil_unknown += float(hours[np.isnan(oil_c)].sum())
        for signal in self.unknown_values:
            self.unknown_values[signal] += int(np.isnan(states[signal]).sum())

    def _follow(self, change: Change) -> None:
        episode = self._active.get(change.kind)
        if episode and not change.active:
            self._active.pop(change.kind).cleared_s = change.time_s
        elif episode:
            episode.severity, episode.message = change.severity, change.message
        elif change.active:
            episode = Episode(change.kind, change.severity, change.time_s, None, change.message)
            self._active[change.kind] = episode
            self.episodes.append(episode)

    @property
    def gap_hours(self) -> float:
        return float(self.log.step_s[self.log.gap].sum() / HOUR_S)

    @property
    def running_assumed(self) -> bool:
        return not shows_motion(self.spec)

    @property
    def oil_read_too_cool(self) -> bool:
        raised = (episode.kind for episode in self.episodes)
        return "oil_too_cool" in (*raised, *self.watch.pending_at_end)

    def hours_of(self, episodes: Sequence[Episode]) -> float:
        end_s = float(self.log.time_s[-1])
        ends = (end_s if each.cleared_s is None else each.cleared_s for each in episodes)
        return (sum(ends) - sum(each.raised_s for each in episodes)) / HOUR_S

    @property
    def notes(self) -> list[str]:
        """What was assumed or left out in reading the log."""
        notes = list(self.log.remarks.notes)
        signals, motor = self.spec.signals, self.spec.settings.motor
        if load_form(signals, motor) is None:
            notes += [
                f"{form} gives no load without {' and '.join(missing)} in [gearbox.motor]."
                for form in LOAD_FORMS
                if form in signals and (missing := missing_nameplate(form, signals, motor))
            ]
        if self.running_assumed:
            notes.append("The log has no load or speed, so the gearbox counts as always running.")
        notes += [
            f"{signal} is empty, unreadable or not believable in {count:,} of the rows."
            for signal, count in sorted(self.unknown_values.items())
            if count
        ]
        return notes
