"""Draws the report's charts as SVG. Colours are classes in report.css."""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta
from html import escape
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Floats
from monitor.replay.outcome import Episode, Peak
from monitor.replay.trends import Trend
from monitor.report.wording import Clock

WIDTH, LEFT, RIGHT, TOP, BOTTOM = 860, 52, 18, 22, 26
MAX_TIME_TICKS = 9
_TICKS_S = (1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, *(h * HOUR_S for h in (1, 2, 3, 6, 12)))
_TICKS_DAYS = (1, 2, 7, 14)
_TICKS_MONTHS = (1, 2, 3, 6, 12, 24, 60, 120, 600)


class Series(NamedTuple):
    label: str
    style: str
    trend: Trend
    band: bool = False  # from the lowest to the highest, so that thinning hides no peak


class Level(NamedTuple):
    label: str
    style: str
    value: float


def nice_ticks(low: float, high: float, most: int = 6) -> Floats:
    """Round values that span `low` to `high`.

    >>> nice_ticks(3, 91).tolist()
    [0.0, 20.0, 40.0, 60.0, 80.0, 100.0]
    """
    high = max(high, low + 1)
    power = 10 ** math.floor(math.log10((high - low) / most))
    step = next(m * power for m in (1, 2, 5, 10) if (high - low) / (m * power) <= most)
    floor, ceiling = math.floor(low / step), math.ceil(high / step)
    return np.array([float(n * step) for n in range(floor, ceiling + 1)])


class Charts:
    """Charts of one period. They share their time axis."""

    def __init__(
        self, start_s: float, end_s: float, gaps_s: Iterable[tuple[float, float]], clock: Clock
    ) -> None:
        self._clock = clock
        self._start_s = start_s
        self._span_s = max(end_s - start_s, 1.0)
        self._gaps_s = [
            (first, last) for first, last in gaps_s if last - first > self._span_s / WIDTH
        ]

    def lines(
        self,
        title: str,
        unit: str,
        series: Sequence[Series],
        levels: Sequence[Level] = (),
        peak: Peak | None = None,
        height: int = 210,
    ) -> str:
        """Nothing where the first series is unknown."""
        if not series[0].trend.known:
            return ""
        series = [each for each in series if each.trend.known]
        shown = [np.r_[s.trend.low, s.trend.high] if s.band else s.trend.mean for s in series]
        extent = np.concatenate([*shown, [level.value for level in levels]])
        ticks = nice_ticks(min(np.nanmin(extent), np.inf if peak else 0), np.nanmax(extent))

        def y(value: Floats | float) -> Floats:
            return np.asarray(np.interp(value, ticks[[0, -1]], [height - BOTTOM, TOP]))

        parts = [self._frame(height), _text(LEFT - 8, 10, unit, "end")]
        for tick in ticks:
            parts += [_rule(y(tick), "grid"), _text(LEFT - 8, y(tick) + 4, f"{tick:,g}", "end")]
        for each in reversed(series):
            trend = each.trend
            x, low, mean, high = self._x(trend.time_s), y(trend.low), y(trend.mean), y(trend.high)
            runs = list(_runs(trend))
            if each.band:
                outline = (
                    _path(np.r_[x[r], x[r[::-1]]], np.r_[high[r], low[r[::-1]]]) for r in runs
                )
                parts.append(f'<path class="band {each.style}" d="{"".join(outline)}"/>')
            line = "".join(_path(x[run], mean[run]) for run in runs)
            parts.append(f'<path class="line {each.style}" d="{line}"/>')
        parts += [_rule(y(level.value), f"level {level.style}") for level in levels]
        if peak:
            at_x, at_y = self._x(peak.time_s), y(peak.value)
            shift, anchor = (-8, "end") if at_x > WIDTH - 120 else (8, "")
            label = f"{peak.value:g} {unit}"
            parts.append(f'<circle class="peak" cx="{at_x:.1f}" cy="{at_y:.1f}" r="3.5"/>')
            parts.append(_text(at_x + shift, at_y - 3, label, anchor, "note"))
        keys = [(each.label, each.style) for each in series]
        keys += [(level.label, f"dashed {level.style}") for level in levels]
        return self._figure(title, keys, parts, height)

    def alarms(self, lanes: dict[str, list[Episode]]) -> str:
        """A lane of bars for each title."""
        if not lanes:
            return ""
        height = TOP + BOTTOM + 34 * len(lanes)
        parts = [self._frame(height)]
        severities: dict[str, str] = {}
        for lane, (title, episodes) in enumerate(lanes.items()):
            top = TOP + 34 * lane
            bars = {}  # thousands of episodes fall on the same few pixels
            for episode in episodes:
                start = min(round(float(self._x(episode.raised_s))), WIDTH - RIGHT - 3)
                cleared_s = math.inf if episode.cleared_s is None else episode.cleared_s
                bars[start, episode.severity] = max(float(self._x(cleared_s)) - start, 3)
                severities[episode.severity.capitalize()] = f"block {episode.severity}"
            parts += [_text(LEFT + 4, top + 13, title, "", "note"), _rule(top + 23, "grid")]
            parts += [
                f'<rect class="bar {severity}" x="{x}" y="{top + 18}" width="{w:.0f}" height="10"/>'
                for (x, severity), w in bars.items()
            ]
        return self._figure("Alarms", list(severities.items()), parts, height)

    def _x(self, time_s: Floats | float) -> Floats:
        elapsed_s = np.asarray(time_s) - self._start_s
        return np.asarray(np.interp(elapsed_s, [0, self._span_s], [LEFT, WIDTH - RIGHT]))

    def _frame(self, height: int) -> str:
        base = height - BOTTOM
        parts = [
            f'<path class="gap" d="M{self._x(start):.1f} {TOP}H{self._x(end):.1f}V{base}'
            f'H{self._x(start):.1f}z"/>'
            for start, end in self._gaps_s
        ]
        for time_s, label in self._time_ticks():
            if 0 <= time_s - self._start_s <= self._span_s:
                x = self._x(time_s)
                parts.append(f'<path class="grid" d="M{x:.1f} {TOP}V{base + 4}"/>')
                parts.append(_text(x, base + 18, label, "middle" if x < WIDTH - 30 else "end"))
        return "".join(parts)

    def _time_ticks(self) -> list[tuple[float, str]]:
        least_s = self._span_s / MAX_TIME_TICKS
        if not self._clock.dated:
            unit, unit_s = ("h", HOUR_S) if least_s > 900 else ("min", 60)
            end_s = self._start_s + self._span_s
            ticks = nice_ticks(self._start_s / unit_s, end_s / unit_s, MAX_TIME_TICKS)
            return [(tick * unit_s, f"{tick:,g} {unit}") for tick in ticks]
        start = self._clock.local(self._start_s)
        midnight = start.replace(hour=0, minute=0, second=0, microsecond=0)
        count = range(MAX_TIME_TICKS + 3)
        for step_s in (*_TICKS_S, *(days * DAY_S for days in _TICKS_DAYS)):
            if step_s >= least_s:
                first = (start - midnight).total_seconds() // step_s
                moments = [midnight + timedelta(seconds=(first + n) * step_s) for n in count]
                return [(moment.timestamp(), _time_label(moment, step_s)) for moment in moments]
        step = next(months for months in _TICKS_MONTHS if months * 31 * DAY_S >= least_s)
        months = [((start.year * 12 + start.month - 1) // step + n) * step for n in count]
        moments = [midnight.replace(month // 12, month % 12 + 1, 1) for month in months]
        return [(m.timestamp(), f"{m:%b %Y}" if step < 12 else f"{m:%Y}") for m in moments]

    def _figure(
        self, title: str, keys: list[tuple[str, str]], parts: list[str], height: int
    ) -> str:
        keys = keys + [("No data", "block gap")] * bool(self._gaps_s)
        legend = "".join(f'<span><i class="{s}"></i>{escape(label)}</span>' for label, s in keys)
        return (
            f"<figure><figcaption><h3>{escape(title)}</h3>{legend}</figcaption><div>"
            f'<svg viewBox="0 0 {WIDTH} {height}" role="img" aria-label="{escape(title)}">'
            f"{''.join(parts)}</svg></div></figure>"
        )


def _time_label(moment: datetime, step_s: float) -> str:
    if step_s < 60:
        return f"{moment:%H:%M:%S}"
    return f"{moment:%H:%M}" if moment.hour or moment.minute else f"{moment.day} {moment:%b}"


def _runs(trend: Trend) -> Iterator[np.ndarray]:
    """No line is drawn through what is not known."""
    known = np.flatnonzero(~np.isnan(trend.mean))
    breaks = (np.diff(known) > 1) | trend.after_gap[known[1:]]
    yield from np.split(known, np.flatnonzero(breaks) + 1)


def _path(x: Floats, y: Floats) -> str:
    # The closing "h0" makes a dot of a lone point.
    return f"M{' '.join(f'{a:.1f},{b:.1f}' for a, b in zip(x, y, strict=True))}h0"


def _rule(y: Floats | float, style: str) -> str:
    return f'<path class="{style}" d="M{LEFT} {y:.1f}H{WIDTH - RIGHT}"/>'


def _text(x: Floats | float, y: Floats | float, text: str, anchor: str, style: str = "") -> str:
    return f'<text class="{style} {anchor}" x="{x:.1f}" y="{y:.1f}">{escape(text)}</text>'
