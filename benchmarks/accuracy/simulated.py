"""Figures from the simulator, where the truth is known."""

from functools import partial

import numpy as np

from benchmarks.accuracy.plants import FAULTS, any_healthy, failing, plant, sense
from benchmarks.accuracy.scoring import LIMIT_C, Result, Signals, coarse, replay
from monitor.core.arrays import DAY_S, HOUR_S, Floats

SENSORS = ("Fine sensors", "Coarse sensors")


def replay_both(time_s: Floats, signals: Signals) -> tuple[Result, Result]:
    """A row a minute as sensed; and every fifth row, with coarse sensors."""
    sparse = {name: values[4::5] for name, values in coarse(signals).items()}
    return replay(time_s, signals), replay(time_s[4::5], sparse)


def leads_min(fault: str, history_days: int, runs: int, seed: int) -> list[Floats]:
    """By kind of sensors, the warning's lead in the runs whose rise takes 30 minutes or more."""
    at_s = history_days * DAY_S + 3 * HOUR_S
    fleet = plant(runs, seed, partial(failing, fault=fault, at_s=at_s))
    time_s, signals, true_c = sense(fleet, at_s + 10 * HOUR_S, 60)
    crossed_s = np.where(true_c > LIMIT_C, time_s[:, None], np.inf).min(axis=0)
    counts = np.isfinite(crossed_s) & (crossed_s >= at_s + 1800)
    leads = []
    for result in replay_both(time_s, signals):
        rows_s = result.time_s[:, None]
        warned = result.active["oil_temp_forecast"] & (rows_s > at_s)
        leads.append(
            (crossed_s[counts] - np.where(warned, rows_s, np.inf).min(axis=0)[counts]) / 60
        )
    return leads


def warning_rows(seed: int) -> list[list[str]]:
    rows = [["Fault", "History", "Runs", *SENSORS, "Median lead"]]
    for days, history in ((0, "3 hours"), (3, "3 days")):
        for index, fault in enumerate(FAULTS):
            leads = leads_min(fault, days, 100, seed + 10 * days + index)
            in_time = [f"{np.mean(lead >= 15):.0%}" for lead in leads]
            rows.append(
                [fault, history, str(len(leads[0])), *in_time, f"{np.median(leads[0]):.0f} min"]
            )
    return rows


def healthy_rows(seed: int, count: int = 60, days: int = 30) -> list[list[str]]:
    fleet = plant(count, seed, any_healthy)
    time_s, signals, _ = sense(fleet, days * DAY_S, 60)
    columns = []
    for result in replay_both(time_s, signals):
        hourly = np.flatnonzero((result.time_s >= 7 * DAY_S) & (result.time_s % HOUR_S == 0))
        off = result.fields["max_power_kw"][hourly] / fleet.max_power_kw(result.time_s[hourly]) - 1
        given = off[np.isfinite(off)]
        false = result.raised("oil_temp_forecast")
        columns.append(
            {
                f"oil_temp_forecast raised in {count * days} days": str(false.sum()),
                "of these, on a gearbox's first day": str(false[result.time_s < DAY_S].sum()),
                "cooling_degraded raised": str(result.raised("cooling_degraded").sum()),
                "60-minute error, K": f"{np.nanmean(result.errors_k(60)):.2f}",
                "stays as it is, K": f"{np.nanmean(result.errors_k(60, result.oil_c)):.2f}",
                "max_power_kw given": f"{given.size / off.size:.0%}",
                "of these, within 10 %": f"{np.mean(np.abs(given) <= 0.1):.1%}",
                "lowest and highest": f"{given.min():+.0%}, {given.max():+.0%}",
            }
        )
    return [["Healthy", *SENSORS], *([name, *(c[name] for c in columns)] for name in columns[0])]


def days_to_notice(excess_k: float, count: int, seed: int) -> list[Floats]:
    """After three healthy weeks, the oil reads this much hotter for a week."""
    at_s = 22 * DAY_S
    time_s, signals, _ = sense(plant(count, seed, any_healthy), at_s + 7 * DAY_S, 300)
    added_k = excess_k * np.clip((time_s[:, None] - at_s) / HOUR_S, 0, 1)
    signals = {**signals, "oil_temp_c": signals["oil_temp_c"] + added_k}
    days = (time_s[:, None] - at_s) / DAY_S
    return [
        np.where(replay(time_s, each).active["cooling_degraded"] & (days > 0), days, np.inf).min(
            axis=0
        )
        for each in (signals, coarse(signals))
    ]


def cooling_rows(seed: int) -> list[list[str]]:
    rows = [["Excess", *SENSORS, "Median wait"]]
    for excess_k in (2, 5, 8):
        days = days_to_notice(excess_k, 40, seed)
        noticed = [f"{np.isfinite(each).sum()} of {len(each)}" for each in days]
        median = np.median(days[0])
        rows.append([f"{excess_k} K", *noticed, f"{median:.1f} days" if median < np.inf else ""])
    return rows
