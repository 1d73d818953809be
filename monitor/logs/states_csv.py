"""Writes a replay's states as CSV, one row for each row of the log."""

from typing import BinaryIO

import msgspec
import numpy as np

from monitor.core.alarms import KINDS
from monitor.core.blocks import STATE_FIELDS
from monitor.core.fleet import Step
from monitor.logs.reader import Log


class StatesCsv:
    def __init__(self, file: BinaryIO, log: Log) -> None:
        self._file = file
        self._whole_seconds = not (log.time_s % 1).any()
        file.write(",".join(["time", *STATE_FIELDS, "alarms"]).encode() + b"\n")

    def add(self, step: Step) -> None:
        instants = np.round(step.states.time_s * 1000).astype("datetime64[ms]")
        times = np.datetime_as_string(instants, "s" if self._whole_seconds else "ms", "UTC")
        # A JSON encoder writes numbers ten times as fast as the csv module.
        table = msgspec.json.encode(step.states.values[:, :, 0].T.tolist())
        numbers = table[2:-2].replace(b"null", b"").replace(b".0,", b",").decode().split("],[")
        masks = (1 << np.arange(len(KINDS))) @ step.active[:, :, 0]
        kinds = {
            mask: " ".join(kind for bit, kind in enumerate(KINDS) if mask >> bit & 1)
            for mask in np.unique(masks).tolist()
        }
        rows = zip(times.tolist(), numbers, map(kinds.__getitem__, masks.tolist()), strict=True)
        self._file.write("\n".join(map(",".join, rows)).encode() + b"\n")
