"""gearmon notify-test"""

import json

import pytest

from monitor.cli import main
from tests.support.servers import free_port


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
        ('[notify.to.x]\nurl = "http://127.0.0.1/s3cret"', "write json:// in place of http://"),
        ('[notify.to.x]\nurl = "https://127.0.0.1/s3cret"', "write jsons:// in place"),
        ('[notify.to.x]\nurl = "smtp://a:s3cret@127.0.0.1"', "begin with mailtos://"),
        ('[notify.to.x]\nurl = "mailto://a:s3cret#c;d9@127.0.0.1"', "%23 for #, %3B for ;"),
        ('[notify.to.x]\nurl = "mailto://127.0.0.1?user=a&pass=s3cret#c;d9"', "%3B for ;"),
        ('[notify.to.x]\nurl = "json://a:s3cret@b@127.0.0.1"', "%40 for @"),
        ('[notify]\nstill_watching_at = "7 am"', 'such as "07:00"'),
        ("[notify.to.x]", "must hold an Apprise URL"),
    ],
)
def test_wrong_settings_are_named_without_the_secret(notify_test, settings, reason):
    status, output = notify_test(settings)
    assert (status, reason in output, "s3cret" in output) == (2, True, False), output


def test_each_address_is_reported(notify_test, smtp):
    smtp.refuse["gone@example.com"] = "550 No such user"
    status, output = notify_test(f'[notify.to.mail]\nurl = "{smtp.url},gone@example.com"')
    assert (status, output.splitlines()[0]) == (1, "mail (shift@example.com): sent.")
    assert "mail (gone@example.com): failed (the mail server answers 550 No such user)" in output


@pytest.mark.filterwarnings("ignore:Session.login_data")
def test_a_refused_login_says_how_to_write_a_password(notify_test, smtp):
    settings = f'[notify.to.mail]\nurl = "{smtp.url}&user=anna&pass=%s"'
    assert notify_test(settings % "ab%23c%3Bd9")[0] == 0
    status, output = notify_test(settings % "s3cret;c=d9")
    assert (status, "%3B for ;" in output, "s3cret" in output) == (1, True, False)
