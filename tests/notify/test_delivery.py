import asyncio
import logging
import subprocess
import sys
from datetime import datetime

import pytest
from msgspec import msgpack

from monitor.notify import addresses, channel, sender
from monitor.notify.channel import announce, open_channels
from monitor.notify.failure import NO_ANSWER, REFUSED_TRIES
from monitor.notify.message import Message
from monitor.notify.notifier import NOTE, due_day
from monitor.notify.record import DeliveryRecord, UnsentChange
from monitor.settings.notify import NotifySettings
from monitor.store import Store
from tests.support.servers import eventually
from tests.support.stores import alarm

SHIFT, GONE = "shift@example.com", "gone@example.com"


def titles(webhook):
    return [message["title"].removeprefix("[edge-1] ") for message in webhook.messages]


async def deliver(url):
    (only,) = open_channels(NotifySettings(to={"x": {"url": url}}))
    return await only.deliver(Message("critical", "T", "B"))


async def test_mail_arrives_as_text_while_another_recipient_fails(monitor, smtp, webhook, caplog):
    caplog.set_level(logging.DEBUG)
    webhook.status = 500
    async with monitor({"hook": webhook.url, "mail": smtp.url}) as notifier:
        notifier.alarms_changed([alarm(message="Oil > 90 °C <script>")])
        await eventually(lambda: smtp.messages and notifier.problems)
        (problem,) = notifier.problems
        webhook.status = 200
        await eventually(lambda: webhook.messages and not notifier.problems)

    (mail,), (posted,) = smtp.messages, webhook.messages
    title = "[edge-1] CRITICAL: oil_temp_high on Säge <b>1</b> Bcc: x@example.com (a)"
    assert (mail["Subject"], mail["Bcc"], posted["title"]) == (title, None, title)
    assert mail.get_content_type() == "text/plain"
    assert mail.get_content().startswith("Oil too hot. Oil > 90 °C <script>")
    assert posted["message"].startswith("Oil too hot. Oil > 90 °C <script>\nRaised 2027-01-1")
    assert "[notify.to.hook]" in problem
    assert "500" in problem
    assert webhook.secret not in problem + caplog.text


async def test_a_message_outlasts_a_restart_and_is_sent_once(monitor, webhook):
    urls, webhook.status = {"hook": webhook.url}, 503
    async with monitor(urls) as notifier:
        notifier.alarms_changed([alarm(), alarm(active=False, event="cleared"), alarm(gearbox="b")])
        await eventually(lambda: notifier.problems)
    webhook.status = 200
    async with monitor(urls, [alarm(gearbox="b")]) as notifier:
        await eventually(lambda: webhook.messages)
    async with monitor(urls, [alarm(gearbox="b")]) as notifier:
        notifier.alarms_changed([alarm(kind="torque_high")])
        await eventually(lambda: len(webhook.messages) == 2)
    first, second = (message["title"] for message in webhook.messages)
    assert first == "[edge-1] 2 alarms: 1 critical, 1 cleared"
    assert second.startswith("[edge-1] CRITICAL: torque_high")


async def test_a_standing_critical_alarm_is_repeated(monitor, webhook):
    async with monitor({"hook": webhook.url}, [alarm()], repeat_s=0.1):
        await eventually(lambda: len(webhook.messages) >= 2)
    assert "still unacknowledged" in webhook.messages[1]["title"]


async def test_the_bridges_message_is_retried_and_chosen_by_severity(webhook, smtp):
    to = {"hook": {"url": webhook.url}, "boss": {"url": smtp.url, "min_severity": "critical"}}
    webhook.status = 500
    sending = asyncio.create_task(
        announce(open_channels(NotifySettings(to=to)), "warning", "T", "B")
    )
    await eventually(lambda: webhook.attempts)
    webhook.status = 200
    await sending
    assert ([m["message"] for m in webhook.messages], smtp.messages) == (["B"], [])


def test_apprise_is_not_loaded_without_recipients():
    code = (
        "import sys; from monitor.notify import notifier as n; "
        "n.open_channels(n.NotifySettings()); print('apprise' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("more", [f",{GONE}", f"&cc={GONE}", f"&bcc={GONE}"])
async def test_a_refused_address_is_reported_and_repeats_nothing(monitor, smtp, more):
    smtp.refuse[GONE] = "550 5.1.1 No such user"
    async with monitor({"mail": smtp.url + more}) as notifier:
        for count, gearbox in enumerate("ab", 1):
            notifier.alarms_changed([alarm(gearbox=gearbox)])
            await eventually(lambda n=count: smtp.asked.count(GONE) == len(smtp.delivered) == n)
        (problem,) = await eventually(lambda: notifier.problems)
    assert (smtp.delivered, smtp.asked.count(GONE)) == ([SHIFT, SHIFT], 2)
    assert problem.startswith(f"Messages to {GONE} in [notify.to.mail] fail")
    assert "550 5.1.1 No such user), and a message was not delivered" in problem
    async with monitor({"mail": smtp.url + more}) as notifier:
        assert notifier.problems == [problem]


async def test_a_restart_sends_only_to_the_address_that_still_waits(monitor, smtp):
    urls, smtp.refuse[GONE] = {"mail": f"{smtp.url},{GONE}"}, "451 Try later"
    async with monitor(urls, [alarm()]):
        await eventually(lambda: smtp.delivered and smtp.asked.count(GONE) > REFUSED_TRIES)
    smtp.refuse.clear()
    async with monitor(urls, [alarm()]):
        await eventually(lambda: GONE in smtp.delivered)
    assert smtp.delivered == [SHIFT, GONE]


async def test_a_refusing_webhook_is_given_up_and_told_after_a_restart(monitor, webhook):
    webhook.status = 404
    async with monitor({"hook": webhook.url}, [alarm()]) as notifier:
        await eventually(lambda: "not delivered" in str(notifier.problems))
    assert webhook.attempts == REFUSED_TRIES
    webhook.status = 200
    async with monitor({"hook": webhook.url}, [alarm()]) as notifier:
        await eventually(lambda: webhook.messages and not notifier.problems)


async def test_a_critical_alarm_passes_a_slow_attempt(monitor, webhook):
    webhook.gate.clear()
    async with monitor({"hook": webhook.url}, [alarm(severity="warning")]) as notifier:
        await eventually(lambda: webhook.messages)
        notifier.alarms_changed([alarm(gearbox="b")])
        await eventually(lambda: len(webhook.messages) == 2)
        webhook.gate.set()
    assert [title.partition(":")[0] for title in titles(webhook)] == ["WARNING", "CRITICAL"]


async def test_a_critical_alarm_ends_the_pause_between_tries(monitor, webhook, monkeypatch):
    monkeypatch.setattr(sender, "retry_pauses_s", lambda: iter([3600.0]))
    webhook.status = 503
    async with monitor({"hook": webhook.url}, [alarm(severity="warning")]) as notifier:
        await eventually(lambda: notifier.problems)
        webhook.status = 200
        notifier.alarms_changed([alarm(gearbox="b")])
        await eventually(lambda: webhook.messages)
    assert titles(webhook) == ["2 alarms: 1 critical, 1 warning"]


async def test_an_answer_that_never_comes_ends_the_attempt(webhook, dripping, monkeypatch):
    assert addresses.open_service(webhook.url).socket_read_timeout == addresses.ANSWER_S
    webhook.gate.clear()
    assert await deliver(f"{webhook.url}?rto=0.1") == NO_ANSWER
    monkeypatch.setattr(channel, "ATTEMPT_S", 0.1)
    assert await deliver(dripping.url) == NO_ANSWER


@pytest.mark.parametrize("path", ["301", "302", "303", "307", "308", "307/301"])
async def test_a_redirect_keeps_the_post_or_fails(webhook, path):
    failure = await deliver(f"{webhook.root}/{path}/hook?redirect=yes")
    if path in ("307", "308"):
        assert (failure, len(webhook.messages)) == (None, 1)
    else:
        assert ("redirects" in failure.reason, failure.tries, webhook.messages) == (True, 1, [])


async def test_a_released_note_loses_nothing_and_repeats_nothing(monitor, webhook, tmp_path):
    told = {"a/oil_temp_high": "critical", "b/oil_temp_high": "critical"}
    record = DeliveryRecord({"b/oil_temp_high": UnsentChange(alarm(gearbox="b"), 1)}, told)
    store = Store.open(tmp_path / "data", 10**9, "edge-1", "ab", True)
    await store.save_note(NOTE, msgpack.encode({"hook": record}))
    await store.close()
    standing = [alarm(incident="1"), alarm(gearbox="b", incident="2")]
    async with monitor({"hook": webhook.url}, standing):
        await eventually(lambda: webhook.messages)
    async with monitor({"hook": webhook.url}, standing) as notifier:
        notifier.alarms_changed([alarm(gearbox="b", kind="torque_high")])
        await eventually(lambda: len(webhook.messages) == 2)
    assert titles(webhook) == ["CRITICAL: oil_temp_high on b", "CRITICAL: torque_high on b"]


async def test_a_problem_and_its_end_are_told_while_the_disk_hangs(
    monitor, webhook, control, impatient, monkeypatch
):
    disk = asyncio.Event()
    monkeypatch.setattr(Store, "save_note", lambda *_: disk.wait())
    control.problems = ["The disk does not answer."]
    async with monitor({"hook": {"url": webhook.url, "min_severity": "critical"}}):
        await eventually(lambda: webhook.messages)
        control.problems = []
        await eventually(lambda: len(webhook.messages) == 2)
        disk.set()
    assert [message["message"] for message in webhook.messages] == [
        "The disk does not answer.",
        "The problem was: The disk does not answer.",
    ]


async def test_a_failing_recipient_is_reported_to_the_others(monitor, smtp, webhook, impatient):
    smtp.refuse[SHIFT] = "550 No such user"
    async with monitor({"hook": webhook.url, "mail": smtp.url}, [alarm()]):
        await eventually(lambda: len(webhook.messages) == 2)
    assert titles(webhook)[1] == "WARNING: the monitor has a problem"
    assert ("[notify.to.mail]" in webhook.messages[1]["message"], smtp.asked) == (True, [SHIFT])


async def test_still_watching_is_said_once_a_day(monitor, smtp, webhook):
    urls = {"hook": webhook.url, "mail": {"url": smtp.url, "still_watching": False}}
    async with monitor(urls, still_watching_at="0:00"):
        await eventually(lambda: webhook.messages)
    assert (titles(webhook), smtp.messages) == (["Still watching"], [])
    assert webhook.messages[0]["message"] == (
        "2 gearboxes, 1 running, 1 without an oil temperature. Active incidents: none.\n"
        "Least margin: b, with oil at 71.0 °C and a limit of 90 °C."
    )
    days = [due_day("07:00", datetime(2027, 1, 2, hour).astimezone()) for hour in (6, 7, 23)]
    assert days == [None, "2027-01-02", "2027-01-02"]
