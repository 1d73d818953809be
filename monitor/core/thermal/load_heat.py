"""The running load over the last minutes, and the heat that it leaves."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, fade, known_or, latest, previous, timer
from monitor.core.facts import Facts
from monitor.core.load.input_torque import STILL_STARTING_SHARE
from monitor.core.spec import GearboxSpec, figures
from monitor.core.window import Window

MIN_RUNNING_S = 60.0  # a shorter run says more about the motor's start than about the load
# Times `mean_over_s`, which is 10 minutes.
SHORT_TIMES = 0.2
TIME_CONSTANT_TIMES = 3.0  # of a small gearbox; a large one warms more slowly


class RecentLoad(NamedTuple):
    mean_kw: Floats  # while it ran, over `mean_over_s`
    short_mean_kw: Floats
    heat: Floats  # 1 is the heat that a lasting load at the rating leaves
    rested: Bools  # for all of `mean_over_s`


class LoadHeat:
    def __init__(self, specs: Sequence[GearboxSpec], span_s: Floats) -> None:
        count = len(specs)
        self._span_s = span_s
        self._windows = [
            (span_s == span, Window(span, 4, count, 30), Window(SHORT_TIMES * span, 1, count, 12))
            for span in set(span_s.tolist())
        ]
        self._min_running_s = np.minimum(MIN_RUNNING_S, span_s / 2)
        self._start_weight = self._min_running_s / span_s
        self._limit_c = figures(specs, "settings.oil_limit_c")
        self._heat, self._rest_s = np.zeros((2, count))
        self._has_begun: Bools = np.zeros(count, dtype=bool)

    def step(self, facts: Facts) -> RecentLoad:
        observed, usage, stand_ins = facts.observed, facts.usage, facts.trust.stand_ins
        power_kw = np.fmax(stand_ins.power_kw, 0.0)
        loaded_s = observed.observed_s[:, None] * (
            stand_ins.running & ~np.isnan(stand_ins.power_kw)
        )
        # A slow poll that falls into a start would stand for a minute or more of inrush.
        is_speeding_up = observed.speed_rpm < STILL_STARTING_SHARE * stand_ins.usual_speed_rpm
        loaded_s *= ~((usage.since_start_s == 0) & ~usage.starting & is_speeding_up)
        # The first mean after a rest is short. Inrush must weigh no more in it than in a full one.
        weight_s = np.where(usage.starting, self._start_weight * loaded_s, loaded_s)
        stopped_s = usage.seen_s - usage.running_s

        sums, short_kws = np.zeros((4, 1, 1)), np.zeros((1, 1))
        for uses_it, window, short_window in self._windows:
            added = (power_kw * weight_s, weight_s, loaded_s, stopped_s)
            sums = sums + uses_it * window.add(observed.step_s, *added)
            short_kws = short_kws + uses_it * short_window.add(observed.step_s, added[0])[0]
        energy_kws, weighed_s, running_s, rested_s = sums
        enough = running_s >= self._min_running_s - 1e-6
        return RecentLoad(
            mean_kw=np.where(enough, energy_kws / weighed_s, np.nan),
            short_mean_kw=short_kws / (SHORT_TIMES * self._span_s),
            heat=self._weigh(facts, power_kw, loaded_s, stopped_s),
            rested=rested_s > self._span_s - self._min_running_s,
        )

    def _weigh(self, facts: Facts, power_kw: Floats, loaded_s: Floats, stopped_s: Floats) -> Floats:
        """d(heat)/dt = (power / rating − heat) / time constant

        A short pause does not count as cooling, because the rating's duty factor allows for it.
        """
        thermal, oil_c = facts.thermal, facts.observed.oil_temp_c
        rest_s = timer(self._rest_s, stopped_s, loaded_s > 0)
        counted_s = loaded_s + stopped_s * (rest_s > self._span_s)
        kept = np.exp(-counted_s / (TIME_CONSTANT_TIMES * self._span_s))
        share = np.where(loaded_s > 0, power_kw / np.maximum(thermal.judged_rating_kw, 1e-3), 0.0)
        added = (1 - kept) * known_or(share, 0.0)

        # At the monitor's start and after a gap, the oil itself shows what heat there is.
        has_begun = latest(self._has_begun, ~np.isnan(oil_c), ~np.isnan(oil_c))
        after_gap = (facts.observed.observed_s[:, None] == 0) & ~np.isnan(oil_c)
        begins = after_gap | (has_begun & ~previous(self._has_begun, has_begun))
        air_c = thermal.judged_ambient_c
        shown = np.clip((oil_c - air_c) / np.maximum(self._limit_c - air_c, 1.0), 0.0, 1.0)
        heat = fade(self._heat, kept * ~begins, np.where(begins, kept * shown + added, added))
        self._heat, self._rest_s, self._has_begun = heat[-1], rest_s[-1], has_begun[-1]
        return heat
