"""A probe that slips out of its well, added to ENGIE's La Haute Borne logs."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.accuracy.field import TURBINES, read_signals
from benchmarks.accuracy.scoring import Signals, coarse, replay, without
from monitor.core.arrays import DAY_S, Floats

SHARES = (0.3, 0.5, 0.7, 0.8, 0.9)  # of the true rise above the air, which it still shows
HISTORY_S = 14 * DAY_S
FOUND_WITHIN_S = 3 * DAY_S
SENSORS = {
    "all": lambda signals: signals,
    "no ambient": lambda signals: without(signals, "ambient_c"),
    "no ambient, 1 K steps": coarse,
}


def days_to_find(time_s: Floats, signals: Signals, share: float, sensors: str) -> Floats:
    """For a slip every fifth day, each with only two weeks of history. Infinite if not found."""
    found_days = []
    for slip_s in np.arange(time_s[0] + HISTORY_S, time_s[-1] - FOUND_WITHIN_S, 5 * DAY_S):
        rows = (time_s >= slip_s - HISTORY_S) & (time_s < slip_s + FOUND_WITHIN_S)
        own_s, own = time_s[rows], {name: values[rows] for name, values in signals.items()}
        hidden_k = (1 - share) * (own["oil_temp_c"] - own["ambient_c"]) * (own_s >= slip_s)[:, None]
        own["oil_temp_c"] = (own["oil_temp_c"] - hidden_k).round(2)
        raised_s = own_s[replay(own_s, SENSORS[sensors](own)).raised("oil_too_cool")[:, 0]]
        found_days.append((raised_s[raised_s >= slip_s].min(initial=np.inf) - slip_s) / DAY_S)
    return np.array(found_days)


def single_logs(folder: Path) -> Iterator[tuple[Floats, Signals]]:
    for turbine, periods in TURBINES.items():
        for period in periods:
            yield read_signals(folder, turbine, period)


def slip_rows(folder: Path) -> list[list[str]]:
    rows = [["Share of the rise shown", *SENSORS]]
    for share in SHARES:
        rows.append([f"{share:.0%}"])
        for sensors in SENSORS:
            days = np.concatenate(
                [days_to_find(*log, share, sensors) for log in single_logs(folder)]
            )
            found = days[np.isfinite(days)]
            median = f", in {24 * np.median(found):.0f} h" if len(found) else ""
            rows[-1].append(f"{len(found)} of {len(days)}{median}")
    logs = list(single_logs(folder))
    total_days = sum(time_s[-1] - time_s[0] for time_s, _ in logs) / DAY_S
    rows.append([f"Untouched: alarms in {total_days:.0f} days"])
    for keep in SENSORS.values():
        results = (replay(time_s, keep(signals)) for time_s, signals in logs)
        rows[-1].append(str(sum(result.raised("oil_too_cool").sum() for result in results)))
    return rows
