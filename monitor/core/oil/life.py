"""How much of the oil's life is used, by hours, heat and the calendar."""

from collections.abc import Sequence
from datetime import UTC, date, datetime

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Bools, Floats, column, known_or, running_total
from monitor.core.blocks import Snapshot
from monitor.core.facts import Observed, OilState, Usage
from monitor.core.oil.viscosity import Viscosity
from monitor.core.spec import GearboxSpec, figures
from monitor.core.window import Window

CLOCK_SET_S = datetime(2000, 1, 1, tzinfo=UTC).timestamp()  # an earlier clock was never set
PACE_SPAN_S = 7 * DAY_S  # a week, so that weekends count
MAX_DAYS_LEFT = 36500.0
_OF_ONE_FILL = ("oil_hours", "oil_seen_s", "oil_filled_s", "oil_changes")


def ageing_rate(oil_temp_c: Floats, reference_c: Floats, doubling_k: Floats) -> Floats:
    """Oil hours per running hour: 1 when cool or unknown, so no interval outlasts the maker's.

    >>> ageing_rate(np.array([60.0, np.nan, 100.0]), np.array(80.0), np.array(10.0))
    array([1., 1., 4.])
    """
    return np.fmax(np.exp2((oil_temp_c - reference_c) / doubling_k), 1.0)


class OilLife:
    """What the settings say of the present fill counts until a change is recorded."""

    def __init__(self, specs: Sequence[GearboxSpec], *, from_settings: bool) -> None:
        count = len(specs)
        self._reference_c = figures(specs, "settings.oil_ageing_reference_c")
        self._doubling_k = figures(specs, "settings.oil_ageing_doubling_k")
        self._first_hours = figures(specs, "oil.first_change_hours")
        self._regular_hours = figures(specs, "oil.interval_hours")
        self._interval_s = figures(specs, "oil.interval_days") * DAY_S
        self._changes_before = figures(specs, "settings.oil_changes_done")
        self._was_in_service: Bools = (self._changes_before > 0) | (
            figures(specs, "settings.run_hours")
            > known_or(figures(specs, "settings.oil_hours"), 0.0)
        )
        self._viscosity = Viscosity(
            figures(specs, "oil.iso_vg"), figures(specs, "oil.viscosity_100c_cst")
        )
        self._given = {
            "oil_hours_before": figures(specs, "settings.oil_hours"),
            "oil_filled_before_s": column(_seconds(s.settings.last_oil_change) for s in specs),
        }
        self.counters: Snapshot = {
            "oil_hours": np.zeros(count),  # NaN: the record was lost
            "oil_seen_s": np.zeros(count),  # its age by a clock that cannot be wrong
            "oil_filled_s": np.full(count, np.nan),
            "oil_changes": np.zeros(count),
            "oil_hours_before": np.zeros(count),
            "oil_filled_before_s": np.full(count, np.nan),
        }
        self.windows = {"oil_week": Window(PACE_SPAN_S, 2, count, buckets=28)}
        if from_settings:
            self.apply_settings()

    def apply_settings(self) -> None:
        counters = self.counters
        for name, given in self._given.items():
            is_news = ~np.isnan(given) & (given != counters[name])
            counters[name][is_news] = given[is_news]
            counters["oil_hours"][is_news & np.isnan(counters["oil_hours"])] = 0.0

    @property
    def changes_done(self) -> Floats:
        done: Floats = self._changes_before + self.counters["oil_changes"]
        return done

    @property
    def running_in(self) -> Bools:
        running_in: Bools = (self.changes_done == 0) & ~np.isnan(self._first_hours)
        return running_in

    @property
    def older_than_counted(self) -> Bools:
        """It was in service before it was monitored, and its last oil change has no date."""
        counters = self.counters
        undated: Bools = (counters["oil_changes"] == 0) & np.isnan(counters["oil_filled_before_s"])
        return undated & self._was_in_service

    @property
    def interval_hours(self) -> Floats:
        return np.where(self.running_in, self._first_hours, self._regular_hours)

    @property
    def filled_s(self) -> Floats:
        given_s = self.counters["oil_filled_before_s"]
        applies = (self.counters["oil_changes"] == 0) & ~np.isnan(given_s)
        return np.where(applies, given_s, self.counters["oil_filled_s"])

    def step(self, observed: Observed, usage: Usage) -> OilState:
        counters = self.counters
        rate = ageing_rate(observed.oil_temp_c, self._reference_c, self._doubling_k)
        # Where nothing shows whether it runs, hot oil does.
        unseen_hot_s = (observed.observed_s[:, None] - usage.seen_s) * (rate > 1)
        aged_hours = rate * (usage.running_s + unseen_hot_s) / HOUR_S
        hours = running_total(counters["oil_hours"], aged_hours)
        seen_s = running_total(counters["oil_seen_s"], observed.observed_s[:, None])
        counters["oil_hours"][:], counters["oil_seen_s"][:] = hours[-1], seen_s[-1]
        now_s = observed.time_s[0]
        undated = ~(counters["oil_filled_s"] >= (CLOCK_SET_S if now_s > CLOCK_SET_S else -np.inf))
        counters["oil_filled_s"][undated] = now_s - seen_s[0, undated]

        hours = hours + counters["oil_hours_before"] * (counters["oil_changes"] == 0)
        age_s = np.maximum(seen_s, observed.time_s[:, None] - self.filled_s)
        interval_hours = self.interval_hours
        hours_left = interval_hours - hours
        used_pct = 100.0 * np.fmax(hours / interval_hours, age_s / self._interval_s)

        week_hours, week_s = self.windows["oil_week"].add(observed.step_s, aged_hours, usage.seen_s)
        hours_a_day = np.where(week_s >= DAY_S, week_hours / week_s * DAY_S, np.nan)
        by_hours = np.where(hours_left <= 0, 0.0, hours_left / hours_a_day)
        by_calendar = np.maximum(self._interval_s - age_s, 0.0) / DAY_S
        # An unknown pace leaves the date unknown, unless the calendar alone decides.
        calendar_alone = np.isnan(interval_hours) | (by_calendar == 0)
        days_left = np.where(
            calendar_alone, by_calendar, np.minimum(by_hours, np.fmin(by_calendar, np.inf))
        )
        return OilState(
            oil_hours=hours,
            oil_life_used_pct=np.where(np.isnan(hours), np.nan, used_pct),
            oil_hours_left=hours_left,
            oil_days_left=np.where(days_left <= MAX_DAYS_LEFT, days_left, np.nan),
            oil_viscosity_cst=self._viscosity.at(observed.oil_temp_c),
        )

    def change(self, slot: int, time_s: float) -> dict[str, float]:
        """Starts a fresh fill, and returns the known counters of the old one for `undo`."""
        old = {name: float(self.counters[name][slot]) for name in _OF_ONE_FILL}
        for name, value in zip(_OF_ONE_FILL, (0, 0, time_s, old["oil_changes"] + 1), strict=True):
            self.counters[name][slot] = value
        return {name: value for name, value in old.items() if not np.isnan(value)}

    def undo(self, slot: int, old: dict[str, float]) -> None:
        """The old fill is back, aged by what has run since."""
        for name in ("oil_hours", "oil_seen_s"):
            self.counters[name][slot] += old.get(name, np.nan)
        for name in ("oil_filled_s", "oil_changes"):
            self.counters[name][slot] = old.get(name, np.nan)

    def shift_clock(self, since_s: float, by_s: float) -> None:
        """Corrects the fills that were dated from `since_s` on, by a clock that then jumped."""
        filled_s = self.counters["oil_filled_s"]
        filled_s[filled_s >= since_s] += by_s


def _seconds(day: date | None) -> float | None:
    return datetime(day.year, day.month, day.day, tzinfo=UTC).timestamp() if day else None
