import asyncio
import contextlib
import json
import logging
import subprocess
import sys
from types import SimpleNamespace

import pytest

from monitor.cli import main
from monitor.notify.channel import announce, open_channels
from monitor.notify.notifier import Notifier
from monitor.settings.notify import NotifySettings
from monitor.store import Store
from tests.support.servers import eventually, free_port
from tests.support.stores import alarm

NAME = "Säge <b>1</b>\r\nBcc: x@example.com"


@pytest.fixture
def monitor(tmp_path):
    """`async with monitor(urls, standing alarms) as notifier` is one run."""

    @contextlib.asynccontextmanager
    async def run(urls, alarms=(), **options):
        specs = [SimpleNamespace(id="a", name=NAME), SimpleNamespace(id="b", name="b")]
        control = SimpleNamespace(specs=specs, alarms=lambda: list(alarms))
        settings = NotifySettings(to={name: {"url": url} for name, url in urls.items()}, **options)
        store, stop = Store.open(tmp_path / "data", 10**9, "edge-1", "ab", True), asyncio.Event()
        notifier = Notifier(settings, "edge-1", control, store)
        task = asyncio.create_task(notifier.run(stop))
        try:
            yield notifier
        finally:
            stop.set()
            await task
            await store.close()

    return run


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
    assert mail.get_content().startswith("Oil > 90 °C <script>")
    assert posted["message"].startswith("Oil > 90 °C <script>\nRaised 2027-01-1")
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
        await eventually(
            lambda: not any(box.record.waiting for box in notifier._mailboxes.values())
        )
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


@pytest.fixture
def notify_test(tmp_path, capsys, caplog):
    def run(settings, *words):
        (tmp_path / "site.toml").write_text(settings)
        status = main(["notify-test", "-c", str(tmp_path / "site.toml"), *words])
        return status, "".join(capsys.readouterr()) + caplog.text

    return run


def test_the_test_command_reports_each_recipient(notify_test, smtp, webhook, tmp_path, monkeypatch):
    (tmp_path / "url").write_text(smtp.url + "\n")
    monkeypatch.setenv("GEARMON_NOTIFY__TO__HOOK__URL", webhook.url)
    dead = f"json://127.0.0.1:{free_port()}/{webhook.secret}"
    settings = f'[notify.to.mail]\nurl_file = "url"\n[notify.to.dead]\nurl = "{dead}"\n'
    status, output = notify_test(settings, "--json")
    sent = {result["name"]: result["sent"] for result in json.loads(output)["recipients"]}
    assert (status, sent) == (1, {"mail": True, "dead": False, "hook": True})
    assert webhook.secret not in output
    assert smtp.messages[0]["Subject"] == webhook.messages[0]["title"] == "[edge-1] Test message"
    assert notify_test(settings, "hook") == (0, "hook: sent.\n")


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ("", "nobody to notify"),
        ('[notify.to.x]\nurl = "nosuch://s3cret@127.0.0.1"', "does not understand"),
        ('[notify.to.x]\nurl = "s3cret"', "must hold an Apprise URL"),
        ("[notify.to.x]", "must hold an Apprise URL"),
    ],
)
def test_wrong_settings_are_named_without_the_secret(notify_test, settings, reason):
    status, output = notify_test(settings)
    assert (status, reason in output, "s3cret" in output) == (2, True, False), output
