"""ENGIE's healthy logs, as if the monitor had been installed on many different days."""

from pathlib import Path

import numpy as np

from benchmarks.accuracy.field import HEALTHY, read_signals
from benchmarks.accuracy.scoring import Signals
from monitor.core.arrays import DAY_S, Floats

ROW_S = 600.0
_ROWS_A_DAY = round(DAY_S / ROW_S)
_EVERY_DAYS = 7
_NAMES = ("oil_temp_c", "ambient_c", "power_kw", "speed_rpm")


def histories(folder: Path) -> tuple[Floats, Signals]:
    """A gearbox for each turbine, order of its logs (as dated, and reversed) and weekly start.

    The logs are joined with a day's gap, and what came before the start follows at the end.
    """
    columns = []
    for turbine, periods in HEALTHY.items():
        logs = [_on_grid(*read_signals(folder, turbine, period)) for period in periods]
        # Two logs that follow each other in a ring have only one order.
        for order in (logs, logs[::-1]) if len(logs) > 2 else (logs,):
            ring = np.concatenate(order)
            for first in range(0, len(ring), _EVERY_DAYS * _ROWS_A_DAY):
                columns.append(np.concatenate([ring[first:], _gap(), ring[:first]]))
    values = np.full((max(map(len, columns)), len(columns), len(_NAMES)), np.nan)
    for slot, column in enumerate(columns):
        values[: len(column), slot] = column
    time_s = ROW_S * np.arange(1.0, len(values) + 1)
    return time_s, {name: values[..., index] for index, name in enumerate(_NAMES)}


def _on_grid(time_s: Floats, signals: Signals) -> Floats:
    """(row, signal), unknown where the log has no row, and with a gap at its end."""
    rows = np.rint((time_s - time_s[0]) / ROW_S).astype(int)
    values = np.full((rows[-1] + 1, len(_NAMES)), np.nan)
    values[rows] = np.hstack([signals[name] for name in _NAMES])
    return np.concatenate([values, _gap()])


def _gap() -> Floats:
    return np.full((_ROWS_A_DAY, len(_NAMES)), np.nan)
