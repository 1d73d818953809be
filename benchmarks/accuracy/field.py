"""Figures from ENGIE's La Haute Borne wind turbines."""

from collections import Counter
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from benchmarks.accuracy.scoring import Result, Signals, coarse, replay, without
from monitor.core.arrays import DAY_S, Floats
from monitor.logs.reader import read_log

# In time order.
TURBINES = {
    "R80711": ("2016spring", "2016summer", "2017spring", "2017H2"),
    "R80790": ("2017winter", "2017H2"),
}
HEALTHY = {"R80711": TURBINES["R80711"][:-1], "R80790": TURBINES["R80790"]}
MONTH_S = 365 / 12 * DAY_S
LOW_LIMITS_C = (75.0, 70.0)
SENSORS: dict[str, Callable[[Signals], Signals]] = {
    "all": lambda signals: signals,
    "no ambient, 1 K steps": coarse,
    "oil only": lambda signals: without(signals, "ambient_c", "power_kw", "speed_rpm"),
}


def read_signals(folder: Path, turbine: str, *periods: str) -> tuple[Floats, Signals]:
    logs = [read_log(folder / f"{turbine}_{period}.csv") for period in periods]
    signals = {
        name: np.concatenate([log.signals[name] for log in logs])[:, None]
        for name in logs[0].signals
    }
    return np.concatenate([log.time_s for log in logs]), signals


def replay_files(folder: Path, turbine: str, *periods: str, sensors: str = "all") -> Result:
    time_s, signals = read_signals(folder, turbine, *periods)
    return replay(time_s, SENSORS[sensors](signals))


def mean_k(errors_k: Floats) -> str:
    return f"{np.nanmean(errors_k):.2f}"


def forecast_rows(folder: Path) -> list[list[str]]:
    rows = [["Log", "30 min", "60 min", "Stays as it is", *list(SENSORS)[1:], "Given"]]
    for turbine, periods in TURBINES.items():
        for period in periods:
            full, *poorer = (replay_files(folder, turbine, period, sensors=s) for s in SENSORS)
            scored = (full.time_s >= full.time_s[0] + 7 * DAY_S) & np.isfinite(full.oil_c[:, 0])
            errors_k = [full.errors_k(30), full.errors_k(60), full.errors_k(60, full.oil_c)]
            errors_k += [result.errors_k(60) for result in poorer]
            given = np.isfinite(full.fields["forecast_60min_c"][scored]).mean()
            rows.append([f"{turbine} {period}", *map(mean_k, errors_k), f"{given:.0%}"])
    return rows


def raised_on(result: Result, kind: str) -> list[str]:
    times_s = result.time_s[result.raised(kind)[:, 0]]
    return [f"{datetime.fromtimestamp(time_s, UTC):%Y-%m-%d}" for time_s in times_s]


def alarm_rows(folder: Path) -> list[list[str]]:
    kinds = ("cooling_degraded", "oil_temp_forecast")
    rows = [["Turbine", "Sensors", *kinds]]
    for turbine, periods in TURBINES.items():
        for sensors in list(SENSORS)[:2]:
            result = replay_files(folder, turbine, *periods, sensors=sensors)
            days = [", ".join(raised_on(result, kind)) or "never" for kind in kinds]
            rows.append([turbine, sensors, *days])
    return rows


def healthy_alarm_rows(folder: Path) -> list[list[str]]:
    """Each log on its own, as it was exported."""
    months, raised = 0.0, Counter[str]()
    for turbine, periods in HEALTHY.items():
        for period in periods:
            result = replay_files(folder, turbine, period)
            months += (result.time_s[-1] - result.time_s[0]) / MONTH_S
            raised += Counter({kind: int(result.raised(kind).sum()) for kind in result.active})
    kinds = ", ".join(f"{count} {kind}" for kind, count in raised.most_common())
    return [
        ["Gearbox-months", "Alarms", "A month", "Kinds"],
        [f"{months:.1f}", str(raised.total()), f"{raised.total() / months:.2f}", kinds],
    ]


def crossing_leads_min(folder: Path, turbine: str, period: str, limit_c: float) -> list[float]:
    """For each rise through the limit under load, how long the warning had stood."""
    time_s, signals = read_signals(folder, turbine, period)
    result = replay(time_s, signals, limit_c)
    oil_c, warned = result.oil_c[:, 0], result.active["oil_temp_forecast"][:, 0]
    crosses = (oil_c[:-1] < limit_c) & (oil_c[1:] >= limit_c)
    crosses &= signals["power_kw"][1:, 0] > 0  # a sensor's leap at standstill is no crossing
    raised_s = np.where(result.raised("oil_temp_forecast")[:, 0], time_s, -np.inf)
    stood_s = np.where(warned, time_s - np.maximum.accumulate(raised_s), 0)
    return list(stood_s[1:][crosses] / 60)


def crossing_rows(folder: Path) -> list[list[str]]:
    rows = [["Limit", "Crossings", "Warned 30 minutes ahead"]]
    for limit_c in LOW_LIMITS_C:
        leads_min = [
            lead_min
            for turbine, periods in TURBINES.items()
            for period in periods
            for lead_min in crossing_leads_min(folder, turbine, period, limit_c)
        ]
        in_time = sum(lead_min >= 30 for lead_min in leads_min)
        rows.append([f"{limit_c:.0f} °C", str(len(leads_min)), str(in_time)])
    return rows
