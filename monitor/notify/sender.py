"""Takes messages to one address: what goes next, when it is tried again, when it is given up."""

import asyncio
import logging
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from monitor.notify.channel import Channel, retry_pauses_s
from monitor.notify.failure import Failure
from monitor.notify.mailbox import Mailbox, News
from monitor.notify.message import Message
from monitor.notify.problems import Problem
from monitor.notify.record import AddressRecord
from monitor.notify.wording import LISTED, Wording
from monitor.settings.notify import NotifySettings

log = logging.getLogger(__name__)

SLOW_S = 30.0


class Notices(NamedTuple):
    """What there is to tell beside alarms."""

    problems: Sequence[Problem]
    ended: Sequence[str]  # topics
    day: str | None  # once it is time for that day's "still watching"


class _Letter(NamedTuple):
    message: Message
    news: Sequence[News] = ()
    note_as_told: Callable[[], None] = lambda: None


class Sender:
    def __init__(
        self,
        channel: Channel,
        settings: NotifySettings,
        record: AddressRecord,
        wording: Wording,
        changed: Callable[[], None],
    ) -> None:
        if record.url_mark != channel.url_mark:
            record.given_up, record.url_mark = "", channel.url_mark
        self.channel, self.record = channel, record
        self.mailbox = Mailbox(settings, channel.recipient, record.cases)
        self.attempts: dict[asyncio.Task[None], float] = {}  # since when
        self._wording, self._changed = wording, changed
        self._failing = ""
        self._limited_tries = 0
        self._pauses_s, self._paused_until_s = retry_pauses_s(), float("-inf")

    @property
    def problem(self) -> Problem | None:
        text = self._failing or self.record.given_up
        if not text and any(time.monotonic() - at_s > SLOW_S for at_s in self.attempts.values()):
            text = self.channel.describe(Failure("no answer yet"), given_up=False)
        key = self.channel.key
        return Problem(f"notify {key}", text, address=key) if text else None

    def step(self, notices: Notices, now_s: float, tasks: asyncio.TaskGroup) -> None:
        """One attempt at a time, except that a new critical alarm gets its own at once."""
        self.mailbox.remind(now_s)
        is_urgent = self.mailbox.has_new_critical
        if not is_urgent and (self.attempts or now_s < self._paused_until_s):
            return
        if news := self.mailbox.due(now_s):
            letter = _Letter(self._wording.of_incidents(news), news)
        elif self.attempts or now_s < self._paused_until_s:
            return
        elif notice := self._notice(notices):
            letter = notice
        else:
            self._failing = ""  # what failed is no longer to tell
            return
        if is_urgent:
            self._limited_tries, self._pauses_s = 0, retry_pauses_s()
        self.mailbox.sending(letter.news)
        attempt = tasks.create_task(self._attempt(letter))
        self.attempts[attempt] = now_s
        attempt.add_done_callback(self.attempts.pop)

    def _notice(self, notices: Notices) -> _Letter | None:
        record, known = self.record, self.record.problems

        def forget() -> None:
            for topic in notices.ended:
                known.pop(topic, None)

        def greet() -> None:
            record.greeted = notices.day or ""

        if new := [p for p in notices.problems if p.topic not in known][:LISTED]:
            texts = {problem.topic: problem.text for problem in new}
            return _Letter(self._wording.of_problems(new), (), lambda: known.update(texts))
        if ended := [known[topic] for topic in notices.ended if topic in known]:
            if self.channel.recipient.cleared:
                return _Letter(self._wording.of_ended_problems(ended), (), forget)
            forget()
            self._changed()
        if notices.day not in (None, record.greeted) and self.channel.recipient.still_watching:
            return _Letter(self._wording.still_watching(), (), greet)
        return None

    async def _attempt(self, letter: _Letter) -> None:
        failure = await self.channel.deliver(letter.message)
        if failure is None:
            log.info("Notified %s: %s", self.channel, letter.message.title)
            self._finish(letter, given_up="")
            return
        self._limited_tries += failure.tries is not None
        if failure.tries and self._limited_tries >= failure.tries:
            problem = self.channel.describe(failure, given_up=True)
            log.error("%s It was: %s", problem, letter.message.title)
            self._finish(letter, given_up=problem)
            return
        problem = self.channel.describe(failure, given_up=False)
        if not self._failing:
            log.warning("%s", problem)
        self._failing = problem
        self._paused_until_s = time.monotonic() + next(self._pauses_s)
        self.mailbox.failed(letter.news)

    def _finish(self, letter: _Letter, given_up: str) -> None:
        if letter.news:
            self.mailbox.finished(letter.news, time.monotonic(), arrived=not given_up)
        elif not given_up:
            self.mailbox.offer_missed()
        letter.note_as_told()
        self.record.given_up, self._failing, self._limited_tries = given_up, "", 0
        self._pauses_s, self._paused_until_s = retry_pauses_s(), float("-inf")
        self._changed()
