"""Figures from ENGIE's La Haute Borne wind turbines."""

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
