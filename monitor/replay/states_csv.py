"""Writes a replay's states as CSV, one row for each row of the log."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import msgspec
import numpy as np

from monitor.core.alarms import KINDS
from monitor.core.arrays import Bools
from monitor.core.blocks import STATE_FIELDS, States
from monitor.core.fleet import Step
from monitor.core.observe import PLAUSIBLE
from monitor.logs.reader import Log


class StatesCsv:
    def __init__(self, file: BinaryIO, log: Log) -> None:
        self._file, self._log, self._rows_done = file, log, 0
        self._whole_seconds = not (log.time_s % 1).any()
        file.write(",".join(["time", *STATE_FIELDS, "faults", "alarms"]).encode() + b"\n")

    def add(self, step: Step) -> None:
        instants = np.round(step.states.time_s * 1000).astype("datetime64[ms]")
        times = np.datetime_as_string(instants, "s" if self._whole_seconds else "ms", "UTC")
        # A JSON encoder writes numbers ten times as fast as the csv module.
        table = msgspec.json.encode(step.states.values[:, :, 0].T.tolist())
        numbers = table[2:-2].replace(b"null", b"").replace(b".0,", b",").decode().split("],[")
        alarms = _listed(KINDS, step.active[:, :, 0])
        rows = zip(times.tolist(), numbers, self._faults(step.states), alarms, strict=True)
        self._file.write("\n".join(map(",".join, rows)).encode() + b"\n")

    def _faults(self, states: States) -> Iterator[str]:
        """The log's signals that have no usable value."""
        rows = slice(self._rows_done, self._rows_done + len(states.time_s))
        self._rows_done = rows.stop
        unknown = []
        for signal, values in self._log.signals.items():
            low, high = PLAUSIBLE[signal]
            usable = (values[rows] >= low) & (values[rows] <= high)
            if signal in STATE_FIELDS:  # the motor's size may narrow the range
                usable &= ~np.isnan(states[signal][:, 0])
            unknown.append(~usable)
        return _listed(list(self._log.signals), np.array(unknown))


def _listed(names: Sequence[str], holds: Bools) -> Iterator[str]:
    """For each row, the names that hold in it; `holds` is (name, row)."""
    masks = (1 << np.arange(len(names))) @ holds
    texts = {
        mask: " ".join(name for bit, name in enumerate(names) if mask >> bit & 1)
        for mask in np.unique(masks).tolist()
    }
    return map(texts.__getitem__, masks.tolist())
