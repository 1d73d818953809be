"""What one recipient has been told, and what is still to tell. No I/O, no clock."""

from collections.abc import Sequence

from msgspec import Struct

from monitor.notify.channel import admits
from monitor.records import Alarm, Severity
from monitor.settings.notify import NotifySettings, Recipient

BURST = 3


class UnsentChange(Struct, frozen=True):
    """An alarm as it is now. However often it changes during an outage, it is one item."""

    alarm: Alarm
    raises: int  # since the last message; 0 for a reminder, or for the end of a known alarm


class DeliveryRecord(Struct):
    """What outlasts a restart, by "gearbox/kind"."""

    waiting: dict[str, UnsentChange] = {}
    told: dict[str, Severity] = {}  # alarms that the recipient knows as active


def _key(alarm: Alarm) -> str:
    return f"{alarm.gearbox}/{alarm.kind}"


def _calls(alarm: Alarm) -> bool:
    return alarm.active and not alarm.acknowledged and not alarm.shelved_until


class Mailbox:
    def __init__(
        self, settings: NotifySettings, recipient: Recipient, record: DeliveryRecord
    ) -> None:
        self.record = record
        self._settings, self._recipient = settings, recipient
        self._told_at_s: dict[str, float] = {}
        self._busy_until_s = float("-inf")  # each message books `min_interval_s`
        self._last_was_critical = False

    def resume(self, alarms: Sequence[Alarm]) -> None:
        """Makes up for a crash between an alarm and its record, and briefs a new recipient."""
        record = self.record
        for alarm in alarms:
            key = _key(alarm)
            if not alarm.active or alarm.shelved_until:
                self.take(alarm)
            elif (
                _calls(alarm)
                and key not in record.waiting
                and record.told.get(key) != alarm.severity
            ):
                self._add_raise(alarm)
        current = {*map(_key, alarms), *record.waiting}
        record.told = {key: severity for key, severity in record.told.items() if key in current}

    def take(self, alarm: Alarm) -> None:
        key, waiting, told = _key(alarm), self.record.waiting, self.record.told
        old = waiting.get(key)
        if alarm.shelved_until or alarm.event == "removed":
            waiting.pop(key, None)
            told.pop(key, None)
        elif _calls(alarm):
            self._add_raise(alarm)
        elif old and old.raises:
            waiting[key] = UnsentChange(alarm, old.raises)
        elif alarm.active:
            waiting.pop(key, None)  # acknowledged: the reminder is off
        elif key in told and self._recipient.cleared:
            waiting[key] = UnsentChange(alarm, 0)
        elif old and old.alarm.active:
            del waiting[key]
        if not alarm.active:
            told.pop(key, None)

    def _add_raise(self, alarm: Alarm) -> None:
        if admits(self._recipient, alarm.severity):
            old = self.record.waiting.get(_key(alarm))
            raises = old.raises if old else 0
            again = alarm.event == "raised" or not raises
            self.record.waiting[_key(alarm)] = UnsentChange(alarm, raises + again)
            # From here on its end is news too, even if this message is still on its way.
            self.record.told[_key(alarm)] = alarm.severity

    def remind(self, alarms: Sequence[Alarm], now_s: float) -> None:
        """When one is due, all are repeated, so that they share a message."""
        open_ = {_key(a): a for a in alarms if _calls(a) and a.severity == "critical"}
        self._told_at_s = {key: self._told_at_s.get(key, now_s) for key in open_}
        repeat_s = self._settings.repeat_s
        if repeat_s and any(now_s - at_s >= repeat_s for at_s in self._told_at_s.values()):
            for key, alarm in open_.items():
                self.record.waiting.setdefault(key, UnsentChange(alarm, 0))

    def due(self, now_s: float) -> list[UnsentChange]:
        """A flood is held back, but never its first critical alarm."""
        news = list(self.record.waiting.values())
        has_turn = self._busy_until_s - now_s <= (BURST - 1) * self._settings.min_interval_s
        return news if has_turn or (_raises_critical(news) and not self._last_was_critical) else []

    def delivered(self, news: Sequence[UnsentChange], now_s: float) -> None:
        waiting = self.record.waiting
        for item in news:
            key = _key(item.alarm)
            self._told_at_s[key] = now_s
            if (now := waiting.get(key)) is None:
                continue
            # What changed while the message was on its way is still to tell.
            raises = max(now.raises - item.raises, 0)
            graver = now.alarm.severity != item.alarm.severity
            ended = item.alarm.active and not now.alarm.active and self._recipient.cleared
            if raises or graver or ended:
                waiting[key] = UnsentChange(now.alarm, max(raises, int(graver)))
            else:
                del waiting[key]
        self._last_was_critical = _raises_critical(news)
        interval_s = self._settings.min_interval_s
        self._busy_until_s = min(
            max(self._busy_until_s, now_s) + interval_s, now_s + BURST * interval_s
        )


def _raises_critical(news: Sequence[UnsentChange]) -> bool:
    return any(item.raises and item.alarm.severity == "critical" for item in news)
