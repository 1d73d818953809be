"""A replay's states thinned for charts: the lowest, mean and highest of each stretch of time."""

import math
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats
from monitor.core.blocks import FIELD_INDEX, States
from monitor.logs.reader import Log

STRETCHES = 700
DAILY_FROM_S = 28 * DAY_S  # in a longer log, shifts and nights would fill a chart with zigzags
MAX_DAILY_STRETCHES = 400
_OF_LOAD = ("power_kw", "thermal_rating_kw", "max_power_kw")
FIELDS = (
    *_OF_LOAD,
    "oil_temp_c",
    "ambient_c",
    "excess_temp_k",
    "oil_flow_l_min",
    "oil_life_used_pct",
    "oil_hours",
)


class Trend(NamedTuple):
    """One entry per stretch that has rows; NaN where none of them has a value."""

    time_s: Floats
    after_gap: Bools
    low: Floats
    mean: Floats
    high: Floats

    @property
    def known(self) -> bool:
        return not np.isnan(self.mean).all()


class Trends:
    """`days` is the length of a stretch, or 0 where that is under a day."""

    def __init__(self, log: Log) -> None:
        start_s, span_s = log.time_s[0], log.time_s[-1] - log.time_s[0]
        self.days = math.ceil(span_s / DAY_S / MAX_DAILY_STRETCHES) if span_s >= DAILY_FROM_S else 0
        stretch_s = self.days * DAY_S or span_s / STRETCHES or 1.0
        edges_s = start_s + stretch_s * np.arange(math.ceil(span_s / stretch_s) or 1)
        self._starts = np.unique(np.searchsorted(log.time_s, edges_s))
        ends = np.append(self._starts[1:], len(log)) - 1
        self._time_s = (log.time_s[self._starts] + log.time_s[ends]) / 2
        self._time_s[[0, -1]] = log.time_s[[0, -1]]
        self._after_gap = log.gap[self._starts] & (log.step_s[self._starts] > stretch_s)
        shape = (len(FIELDS), len(self._starts))
        self._low, self._high = np.full(shape, np.nan), np.full(shape, np.nan)
        self._sum, self._count = np.zeros(shape), np.zeros(shape)

    def add(self, states: States, rows: slice) -> None:
        values = states.values[[FIELD_INDEX[name] for name in FIELDS], :, 0]
        if self.days:  # a mean over stops would make the load look light
            values[: len(_OF_LOAD), states["running"][:, 0] == 0] = np.nan
        power_kw = values[FIELDS.index("power_kw")]
        np.abs(power_kw, out=power_kw)  # braking heats a gearbox too
        first, last = np.searchsorted(self._starts, [rows.start, rows.stop - 1], "right") - 1
        at = (slice(None), slice(first, last + 1))
        cuts = np.maximum(self._starts[at[1]] - rows.start, 0)
        self._low[at] = np.fmin(self._low[at], np.fmin.reduceat(values, cuts, axis=1))
        self._high[at] = np.fmax(self._high[at], np.fmax.reduceat(values, cuts, axis=1))
        self._sum[at] += np.add.reduceat(np.nan_to_num(values), cuts, axis=1)
        self._count[at] += np.add.reduceat(~np.isnan(values), cuts, axis=1, dtype=float)

    def __getitem__(self, name: str) -> Trend:
        row = FIELDS.index(name)
        mean = self._sum[row] / np.where(self._count[row], self._count[row], np.nan)
        return Trend(self._time_s, self._after_gap, self._low[row], mean, self._high[row])
