"""How much and how often each gearbox runs."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Floats, latest, previous, running_total, timer
from monitor.core.blocks import Snapshot
from monitor.core.facts import Observed, Usage
from monitor.core.spec import GearboxSpec, alarm_setting, figures
from monitor.core.window import Window

WHOLE_DAY_SHARE = 0.9  # a day of which this much was seen counts as seen
MEANS_FROM_S = 60.0  # a row this long is a mean, in which a motor's start does not show


class Duty:
    def __init__(self, specs: Sequence[GearboxSpec], *, from_settings: bool) -> None:
        count = len(specs)
        self._given_hours = figures(specs, "settings.run_hours") if from_settings else None
        self.counters: Snapshot = {
            name: np.zeros(count) for name in ("run_hours", "run_hours_before", "unobserved_hours")
        }
        self.windows = {"duty_hour": Window(HOUR_S, 3, count), "duty_day": Window(DAY_S, 2, count)}
        self._was_running: Floats = np.full(count, np.nan)
        self._motor_start_s = alarm_setting(specs, "torque_high.motor_start_s")
        self._since_start_s: Floats = np.full(count, DAY_S)
        self.apply_settings()

    def apply_settings(self) -> None:
        """Hours from before monitoring stay counted when they leave the settings again."""
        if self._given_hours is not None:
            given = ~np.isnan(self._given_hours)
            self.counters["run_hours_before"][given] = self._given_hours[given]

    def step(self, observed: Observed) -> Usage:
        known = ~np.isnan(observed.running)
        seen_s = known * observed.observed_s[:, None]
        running_s = (observed.running == 1) * seen_s
        last_known = latest(self._was_running, observed.running, known)
        starts = (observed.running == 1) & (previous(self._was_running, last_known) == 0)
        self._was_running = last_known[-1]

        step_s = observed.step_s
        since_start_s = timer(self._since_start_s, step_s[:, None], starts)
        self._since_start_s = since_start_s[-1]
        hour_stopped_s, hour_starts, hour_seen_s = self.windows["duty_hour"].add(
            step_s, seen_s - running_s, starts, seen_s
        )
        day_running_s, day_seen_s = self.windows["duty_day"].add(step_s, running_s, seen_s)
        run_hours = running_total(self.counters["run_hours"], running_s / HOUR_S)
        unobserved_hours = running_total(
            self.counters["unobserved_hours"], (step_s[:, None] - seen_s) / HOUR_S
        )
        self.counters["run_hours"][:] = run_hours[-1]
        self.counters["unobserved_hours"][:] = unobserved_hours[-1]
        return Usage(
            running_s=running_s,
            seen_s=seen_s,
            starting=(since_start_s < self._motor_start_s) & (step_s[:, None] < MEANS_FROM_S),
            since_start_s=since_start_s,
            # Only time that was seen at rest earns a higher rating.
            duty_pct=np.maximum(100.0 - hour_stopped_s * (100.0 / HOUR_S), 0.0),
            starts_per_hour=np.where(known | (hour_seen_s > 0), np.rint(hour_starts), np.nan),
            day_running_s=day_running_s,
            day_seen=day_seen_s >= WHOLE_DAY_SHARE * DAY_S,
            run_hours=run_hours + self.counters["run_hours_before"],
            unobserved_hours=unobserved_hours,
        )
