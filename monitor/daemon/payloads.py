"""Each gearbox's state as the JSON that MQTT and the HTTP API share."""

import msgspec
import numpy as np

from monitor.core.arrays import Bools
from monitor.core.blocks import STATE_FIELDS
from monitor.core.fleet import Step
from monitor.core.kinds import KINDS
from monitor.records import iso

# `running` comes first among the numbers, and is the only one that is published as a switch.
_State = msgspec.defstruct(
    "State", ["time", "alarms", "pending", "unwatched", "faults", *STATE_FIELDS], gc=False
)
_SWITCH = {1.0: True, 0.0: False}
_encode = msgspec.json.Encoder().encode  # writes NaN as null

UNKNOWN_STATE = _encode(_State(None, [], [], [], {}, *[None] * len(STATE_FIELDS)))


def encode_states(step: Step) -> list[bytes]:
    """Of the step's last row, by slot."""
    time = iso(float(step.states.time_s[-1]))
    alarms, pending, unwatched = map(_kinds_by_slot, (step.active, step.pending, step.unwatched))
    payloads = []
    for slot, numbers in enumerate(step.states.values[:, -1].T.tolist()):
        numbers[0] = _SWITCH.get(numbers[0])
        state = _State(
            time,
            alarms.get(slot, ()),
            pending.get(slot, ()),
            unwatched.get(slot, ()),
            step.faults.get(slot, {}),
            *numbers,
        )
        payloads.append(_encode(state))
    return payloads


def _kinds_by_slot(holds: Bools) -> dict[int, list[str]]:
    kinds: dict[int, list[str]] = {}
    for index, slot in np.argwhere(holds[:, -1]).tolist():
        kinds.setdefault(slot, []).append(KINDS[index])
    return kinds
