"""What the notifier sees of a monitor."""

from types import SimpleNamespace

import numpy as np
from msgspec.structs import asdict

from monitor.core.alarms.incidents import group
from monitor.core.blocks import FIELD_INDEX, States
from monitor.records import LiveAlarm

NAME = "Säge <b>1</b>\r\nBcc: x@example.com"


def health(*problems, polling=True, mqtt_connected=None):
    return SimpleNamespace(problems=problems, polling=polling, mqtt_connected=mqtt_connected)


class FakeControl:
    def __init__(self, name=NAME):
        self.specs = [SimpleNamespace(id="a", name=name), SimpleNamespace(id="b", name="b")]
        self.latest = States(np.zeros(1), np.full((len(FIELD_INDEX), 1, 2), np.nan))
        self.standing, self.problems, self.present, self.notifier = [], [], {}, None
        self.faults = {}

    def measure(self, **values):
        for name, value in values.items():
            self.latest.values[FIELD_INDEX[name]] = value

    def alarms(self):
        return self.standing

    def incidents(self):
        return group(self.standing)

    def with_present(self, alarm):
        return LiveAlarm(**asdict(alarm), present_message=self.present.get(alarm.kind))

    def health(self):
        return health(*self.problems, *(self.notifier.problems if self.notifier else ()))

    def states(self):
        known = {"running": True, "oil_temp_c": 71.0, "temp_margin_k": 19.0, "oil_limit_c": 90.0}
        kinds = {"alarms": [], "pending": ["device_offline"] * bool(self.faults)}
        states = [dict.fromkeys(known) | {"id": "a"}, known | {"id": "b"}]
        return [state | kinds | {"faults": self.faults} for state in states]
