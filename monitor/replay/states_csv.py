"""Writes a replay's states as CSV, one row for each row of the log."""

from collections.abc import Iterator, Sequence
from typing import BinaryIO

import msgspec
import numpy as np

from monitor.core.arrays import Bools
from monitor.core.blocks import SIGNAL_INDEX, STATE_FIELDS
from monitor.core.fleet import Step
from monitor.core.kinds import KINDS
from monitor.logs.reader import Log


class StatesCsv:
    def __init__(self, file: BinaryIO, log: Log) -> None:
        self._file = file
        self._signals = list(log.signals)
        self._indices = [SIGNAL_INDEX[signal] for signal in self._signals]
        self._whole_seconds = not (log.time_s % 1).any()
        header = ["time", *STATE_FIELDS, "faults", "alarms", "pending", "unwatched"]
        file.write(",".join(header).encode() + b"\n")

    def add(self, step: Step) -> None:
        instants = np.round(step.states.time_s * 1000).astype("datetime64[ms]")
        times = np.datetime_as_string(instants, "s" if self._whole_seconds else "ms", "UTC")
        # A JSON encoder writes numbers ten times as fast as the csv module.
        table = msgspec.json.encode(step.states.values[:, :, 0].T.tolist())
        numbers = table[2:-2].replace(b"null", b"").replace(b".0,", b",").decode().split("],[")
        kinds = (_listed(KINDS, of[:, :, 0]) for of in (step.active, step.pending, step.unwatched))
        faults = _listed(self._signals, step.facts.trust.unknown[self._indices, :, 0])
        rows = zip(times.tolist(), numbers, faults, *kinds, strict=True)
        self._file.write("\n".join(map(",".join, rows)).encode() + b"\n")


def _listed(names: Sequence[str], holds: Bools) -> Iterator[str]:
    """For each row, the names that hold in it; `holds` is (name, row)."""
    masks = (1 << np.arange(len(names))) @ holds
    texts = {
        mask: " ".join(name for bit, name in enumerate(names) if mask >> bit & 1)
        for mask in np.unique(masks).tolist()
    }
    return map(texts.__getitem__, masks.tolist())
