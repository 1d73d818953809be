"""Which incidents one address has been told of, and what is still to tell. No I/O, no clock."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Literal, NamedTuple

from msgspec.structs import replace

from monitor.core.alarms.rule import is_a_place
from monitor.notify.channel import admits
from monitor.notify.record import Case, DeliveryRecord, UnsentChange
from monitor.records import SEVERITIES, Alarm, Severity
from monitor.settings.notify import NotifySettings, Recipient

BURST = 3
CRITICAL_GATHER_S = 10.0  # in a flood of critical alarms, they are collected this long
# The gearboxes behind a silent gateway time out one by one.
GATHER_S, LONGEST_GATHER_S = 4.0, 15.0

Values = Mapping[str, dict[str, float]]  # by gearbox and field


class News(NamedTuple):
    """An incident as it is now. However often it changes during an outage, it is one item."""

    id: str
    why: Literal["raised", "reminder", "cleared"]
    severity: Severity
    alarms: list[Alarm]
    raises: int
    start: Values

    @property
    def is_over(self) -> bool:
        return not any(alarm.active for alarm in self.alarms)


class Mailbox:
    def __init__(
        self, settings: NotifySettings, recipient: Recipient, cases: dict[str, Case]
    ) -> None:
        self.cases = cases
        self._settings, self._recipient = settings, recipient
        self._told_at_s: dict[str, float] = {}
        self._reminders: set[str] = set()
        self._gathering: dict[str, tuple[float, float]] = {}  # its first and its last alarm
        self._untried: set[str] = set()  # newly critical
        self._on_the_way: list[News] = []
        self._busy_until_s = float("-inf")  # each message books `min_interval_s`
        self._next_critical_s = float("-inf")

    def adopt(self, record: DeliveryRecord, alarms: Sequence[Alarm]) -> None:
        """Takes over a released record, before `resume`."""
        current = {_key(alarm): alarm for alarm in alarms}
        known = {
            key: UnsentChange(replace(current[key], severity=severity), 0)
            for key, severity in record.told.items()
            if key in current
        }
        for key, change in (known | record.waiting).items():
            id_ = _id(current.get(key, change.alarm))
            case = self.cases.setdefault(id_, Case())
            if key in record.waiting and change.alarm.active and not change.raises:
                self._told_at_s[id_] = float("-inf")  # its reminder is due
            case.alarms[key] = change.alarm
            if change.raises:
                case.untold = _gravest(case.untold, change.alarm.severity)
                case.raises = max(case.raises, change.raises)
            else:
                case.told = _gravest(case.told, change.alarm.severity)

    def keep_only(self, gearboxes: Collection[str]) -> None:
        for id_, case in list(self.cases.items()):
            for key, alarm in list(case.alarms.items()):
                if alarm.gearbox not in gearboxes:
                    self._withdraw(key, id_)

    def resume(self, alarms: Sequence[Alarm], now_s: float) -> None:
        """Makes up for a crash between an alarm and its record, and briefs a new address."""
        current = {(_id(alarm), _key(alarm)) for alarm in alarms}
        ended = [
            replace(alarm, incident=id_, active=False, acknowledged=True)
            for id_, case in self.cases.items()
            for key, alarm in case.alarms.items()
            if alarm.active and (id_, key) not in current
        ]
        self.take([*ended, *alarms], now_s)
        self.offer_missed()

    def take(self, changes: Sequence[Alarm], now_s: float, values: Values | None = None) -> None:
        were_critical = {id_ for id_, case in self.cases.items() if _standing(case) == "critical"}
        holders = {
            key: id_ for id_, c in self.cases.items() for key, a in c.alarms.items() if a.active
        }
        for alarm in changes:
            id_, key = _id(alarm), _key(alarm)
            if alarm.event == "removed" or (alarm.active and holders.get(key, id_) != id_):
                self._withdraw(key, holders.get(key, id_))
            if alarm.event == "removed" or not (alarm.active or id_ in self.cases):
                continue
            if id_ not in self.cases:
                start = (values or {}).get(alarm.gearbox)
                self.cases[id_] = Case(start={alarm.gearbox: start} if start else {})
            self._enter(id_, alarm, now_s, was_critical=id_ in were_critical)
        self._tidy()

    def _withdraw(self, key: str, id_: str) -> None:
        """It has not cleared: its gearbox is gone, or it was raised anew in another incident."""
        if case := self.cases.get(id_):
            old = case.alarms.pop(key, None)
            if not case.alarms or (old and old.active and case.is_over):
                del self.cases[id_]

    def _enter(self, id_: str, alarm: Alarm, now_s: float, *, was_critical: bool) -> None:
        case, key = self.cases[id_], _key(alarm)
        old, was_over = case.alarms.get(key), case.is_over
        case.alarms[key] = alarm
        if alarm.shelved_until:
            heard = [a.severity for a in case.alarms.values() if not a.shelved_until]
            if not heard:
                case.told = None
            if _is_graver(case.untold, _gravest(*heard)):
                rest = _gravest(*(s for s in heard if admits(self._recipient, s)))
                case.untold = rest if _is_graver(rest, case.told) else None
        if not _calls(alarm) or not admits(self._recipient, alarm.severity):
            return
        is_unshelved = bool(old and old.shelved_until) and not _is_graver(
            _standing(case), alarm.severity
        )
        # A critical alarm that had ended makes its incident graver again.
        is_critical_anew = alarm.severity == "critical" and not was_critical
        if not (_is_graver(alarm.severity, case.told) or is_unshelved or is_critical_anew):
            return
        case.untold = _gravest(case.untold, alarm.severity)
        case.raises = case.raises + 1 if was_over else max(case.raises, 1)
        if is_critical_anew:
            self._untried.add(id_)
        if is_a_place(alarm.cause or "") and not (old and old.active):
            self._gathering[id_] = (self._gathering.get(id_, (now_s,))[0], now_s)
        self._absorb_earlier(case, key)

    def _absorb_earlier(self, case: Case, key: str) -> None:
        """The same trouble came and went before, and its message has not left yet."""
        for id_, earlier in list(self.cases.items()):
            if (
                key in earlier.alarms
                and earlier.is_over
                and earlier.alarms.keys() <= case.alarms.keys()
                and not _is_graver(earlier.untold, case.untold)
            ):
                case.raises += self.cases.pop(id_).raises

    def _tidy(self) -> None:
        sending = {news.id for news in self._on_the_way}
        for id_, case in list(self.cases.items()):
            has_end = case.told and self._recipient.cleared and not case.missed
            if case.is_over and not (case.untold or has_end or id_ in sending):
                del self.cases[id_]
        self._untried &= self.cases.keys()
        self._gathering = {i: at for i, at in self._gathering.items() if i in self.cases}

    def remind(self, now_s: float) -> None:
        """When one is due, all are repeated, so that they share a message."""
        open_ = {
            id_
            for id_, case in self.cases.items()
            if any(a.severity == "critical" and _calls(a) for a in case.alarms.values())
        }
        self._told_at_s = {id_: self._told_at_s.get(id_, now_s) for id_ in open_}
        repeat_s = self._settings.repeat_s
        if repeat_s and any(now_s - at_s >= repeat_s for at_s in self._told_at_s.values()):
            self._reminders = open_
        self._reminders &= open_

    @property
    def has_new_critical(self) -> bool:
        """One that no attempt has carried yet."""
        return any(self.cases[id_].untold == "critical" for id_ in self._untried)

    def due(self, now_s: float) -> list[News]:
        """A flood is held back, but a critical alarm only for seconds."""
        sending = {news.id for news in self._on_the_way} - self._untried
        news = [
            item
            for id_, case in self.cases.items()
            if id_ not in sending and (item := self._news(id_, case, now_s))
        ]
        has_turn = self._busy_until_s - now_s <= (BURST - 1) * self._settings.min_interval_s
        is_urgent = _raises_critical(news) and now_s >= self._next_critical_s
        return news if has_turn or is_urgent else []

    def _news(self, id_: str, case: Case, now_s: float) -> News | None:
        why: Literal["raised", "reminder", "cleared"]
        if severity := case.untold:
            why = "raised"
            if severity != "critical" and id_ in self._gathering:
                first_s, last_s = self._gathering[id_]
                if now_s < min(last_s + GATHER_S, first_s + LONGEST_GATHER_S):
                    return None
        elif case.told and case.is_over:
            why, severity = "cleared", case.told
        elif id_ in self._reminders:
            why, severity = "reminder", "critical"
        else:
            return None
        heard = [alarm for alarm in case.alarms.values() if not alarm.shelved_until]
        return News(id_, why, severity, heard, case.raises, case.start) if heard else None

    def sending(self, news: Sequence[News]) -> None:
        """Follow it with `failed` or `finished`."""
        self._on_the_way += news
        self._untried -= {item.id for item in news}

    def failed(self, news: Sequence[News]) -> None:
        ended = set(map(id, news))
        self._on_the_way = [item for item in self._on_the_way if id(item) not in ended]
        self._tidy()

    def finished(self, news: Sequence[News], now_s: float, *, arrived: bool = True) -> None:
        """What changed while the message was on its way is still to tell."""
        if arrived:
            self.offer_missed(but=[item.id for item in news])
            if _raises_critical(news):
                self._next_critical_s = now_s + CRITICAL_GATHER_S
            interval_s = self._settings.min_interval_s
            self._busy_until_s = min(
                max(self._busy_until_s, now_s) + interval_s, now_s + BURST * interval_s
            )
        for item in news:
            self._told_at_s[item.id] = now_s
            self._reminders.discard(item.id)
            if case := self.cases.get(item.id):
                self._note_told(case, item, arrived=arrived)
        self.failed(news)

    def _note_told(self, case: Case, item: News, *, arrived: bool) -> None:
        if arrived or item.why == "raised":
            case.missed = not arrived
        if item.why == "raised":
            case.raises = max(case.raises - item.raises, 0)
            if not _is_graver(case.untold, item.severity) and item.id not in self._untried:
                case.untold = None
        if item.is_over:
            case.told, case.untold = None, case.untold or self._calling(case)
        elif not all(alarm.shelved_until for alarm in case.alarms.values()):
            case.told = _gravest(case.told, item.severity)

    def offer_missed(self, but: Sequence[str] = ()) -> None:
        """The address works again, or may have been mended."""
        for id_, case in self.cases.items():
            if case.missed and id_ not in but and (severity := self._calling(case)):
                case.missed, case.told, case.untold = False, None, severity

    def _calling(self, case: Case) -> Severity | None:
        severity = _gravest(*(a.severity for a in case.alarms.values() if _calls(a)))
        return severity if severity and admits(self._recipient, severity) else None


def _key(alarm: Alarm) -> str:
    return f"{alarm.gearbox}/{alarm.kind}"


def _id(alarm: Alarm) -> str:
    return alarm.incident or _key(alarm)


def _calls(alarm: Alarm) -> bool:
    return alarm.active and not alarm.acknowledged and not alarm.shelved_until


def _standing(case: Case) -> Severity | None:
    return _gravest(*(a.severity for a in case.alarms.values() if a.active and not a.shelved_until))


def _gravest(*severities: Severity | None) -> Severity | None:
    return next((severity for severity in SEVERITIES if severity in severities), None)


def _is_graver(one: Severity | None, other: Severity | None) -> bool:
    return _gravest(one, other) != other


def _raises_critical(news: Iterable[News]) -> bool:
    return any(item.why == "raised" and item.severity == "critical" for item in news)
