"""`cooling_degraded`: its false alarms beside what it finds, whichever season it learned in."""

from pathlib import Path

import numpy as np

from benchmarks.accuracy import seasons, start_dates
from benchmarks.accuracy.scoring import Signals, replay, without
from monitor.core.arrays import DAY_S, Bools, Floats

KIND = "cooling_degraded"
FOULING_K_A_DAY, FOULING_WITHIN_DAYS = 0.25, 25
STEP_K, STEP_WITHIN_DAYS = 5.0, 7
_HEADER = [
    "Gearboxes",
    "Ambient",
    "Years",
    "False alarms",
    "Longest share standing",
    "Fouling in 25 days",
    "Median wait",
    "5 K step in a week",
]


def days_to_find(time_s: Floats, signals: Signals, at_day: int, fault: str) -> Floats:
    """Infinite where it is not found in time. An alarm that stood before finds nothing."""
    days = time_s / DAY_S - at_day
    within_days, added_k = {
        "fouling": (FOULING_WITHIN_DAYS, FOULING_K_A_DAY * days.clip(0)),
        "step": (STEP_WITHIN_DAYS, STEP_K * (days > 0)),
    }[fault]
    rows = days <= within_days
    faulty = {**signals, "oil_temp_c": signals["oil_temp_c"] + added_k[:, None]}
    result = replay(time_s[rows], {name: values[rows] for name, values in faulty.items()})
    days = days[rows, None]
    found_days: Floats = np.where(result.raised(KIND) & (days > 0), days, np.inf).min(axis=0)
    return found_days


def field_rows(folder: Path) -> list[list[str]]:
    time_s, signals = start_dates.histories(folder)
    groups = {"Real": np.ones(signals["oil_temp_c"].shape[1], dtype=bool)}
    return _rows(time_s, signals, groups, at_days=(28, 55, 80))


def season_rows(seed: int) -> list[list[str]]:
    """A year after the three weeks of learning."""
    time_s, signals, has_thermostat = seasons.simulate(60, 21 + 365, seed)
    groups = {"No thermostat": ~has_thermostat, "Thermostat": has_thermostat}
    return _rows(time_s, signals, groups, at_days=(28, 110))


def _rows(
    time_s: Floats, signals: Signals, groups: dict[str, Bools], at_days: tuple[int, ...]
) -> list[list[str]]:
    rows = [_HEADER]
    logged_rows = np.isfinite(signals["oil_temp_c"]).sum(axis=0)
    years = logged_rows * (time_s[1] - time_s[0]) / seasons.YEAR_S
    for ambient, own in (("yes", signals), ("no", without(signals, "ambient_c"))):
        healthy = replay(time_s, own)
        false_alarms, standing = healthy.raised(KIND).sum(axis=0), healthy.active[KIND].mean(axis=0)
        fouling_days, step_days = (
            np.array([days_to_find(time_s, own, at_day, fault) for at_day in at_days])
            for fault in ("fouling", "step")
        )
        for name, members in groups.items():
            rows.append(
                [
                    name,
                    ambient,
                    f"{years[members].sum():.0f}",
                    str(false_alarms[members].sum()),
                    f"{standing[members].max():.1%}",
                    _found(fouling_days[:, members]),
                    _median(fouling_days[:, members]),
                    _found(step_days[:, members]),
                ]
            )
    return rows


def _found(days: Floats) -> str:
    return f"{np.isfinite(days).sum()} of {days.size}"


def _median(days: Floats) -> str:
    return f"{np.median(days):.0f} days" if np.isfinite(np.median(days)) else ""
