"""TLS, logins and the documented access list, against the real servers."""

import re
import ssl
import subprocess
from pathlib import Path

import pytest

from monitor.errors import UserError
from monitor.settings.influxdb import InfluxSettings
from monitor.settings.load import validate
from monitor.settings.mqtt import MqttSettings
from tests.support.delivery import Node, NotingBridge, alarm
from tests.support.network import make_certificates
from tests.support.servers import InfluxDB, Mosquitto, eventually, require

PASSWORD = "pä55 w0rd"
MANUAL = Path(__file__).parents[2] / "docs" / "mqtt.md"


@pytest.fixture(scope="module")
def certificates(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("tls"), ("server", "edge-1"))


@pytest.fixture
def guarded_broker(tmp_path, certificates, cleanup):
    def start_broker(login):
        (tmp_path / "acl").write_text(
            re.search(r"(?s)pattern write.*?(?=```)", MANUAL.read_text())[0]
        )
        passwords = tmp_path / "passwords"
        passwords.write_text("".join(f"{user}:{PASSWORD}\n" for user in ("edge-1", "bridge")))
        subprocess.run([require("mosquitto_passwd", "mosquitto"), "-U", passwords], check=True)
        logins = {
            "password": f"password_file {passwords}",
            "certificate": "require_certificate true\nuse_identity_as_username true",
        }
        config = (
            f"cafile {certificates}/ca.crt\ncertfile {certificates}/server.crt\n"
            f"keyfile {certificates}/server.key\nacl_file {tmp_path}/acl\n{logins[login]}"
        )
        return cleanup.enter_context(Mosquitto(tmp_path, config))

    return start_broker


@pytest.mark.usefixtures("impatient")
async def test_the_whole_chain_works_encrypted_and_logged_in(
    tmp_path, certificates, guarded_broker, cleanup, start, caplog
):
    broker = guarded_broker("password")
    https = (
        "auth-enabled = true\nhttps-enabled = true\n"
        f'https-certificate = "{certificates}/server.crt"'
        f'\nhttps-private-key = "{certificates}/server.key"'
    )
    influxdb = cleanup.enter_context(InfluxDB(tmp_path, https))
    influxdb.url = influxdb.url.replace("http", "https")
    influxdb.tls_context = ssl.create_default_context(cafile=certificates / "ca.crt")
    influxdb.query("CREATE USER admin WITH PASSWORD 'admin' WITH ALL PRIVILEGES")
    influxdb.login = {"u": "admin", "p": "admin"}
    (tmp_path / "secret").write_text(f"{PASSWORD}\n")
    login = {"ca_file": certificates / "ca.crt", "password_file": tmp_path / "secret"}

    node = await start(Node(tmp_path, broker.port, username="edge-1", commands=True, **login))
    await node.poll(5_000)
    await node.change(alarm())
    as_bridge = {"username": "bridge", **login}
    await start(NotingBridge(broker.port, influxdb.url, as_bridge, **as_bridge))
    await node.complains("refuses the login")
    influxdb.query(f"CREATE USER bridge WITH PASSWORD '{PASSWORD}'")
    await node.complains('has no database "gearmon"')
    influxdb.query("CREATE DATABASE gearmon")
    influxdb.query("GRANT WRITE ON gearmon TO bridge")
    await node.drained()
    await eventually(lambda: influxdb.query("SELECT * FROM node"))
    assert node.stored_in(influxdb) == node.expected()
    assert node.uplink.problems == []
    assert "w0rd" not in caplog.text

    await start(NotingBridge(broker.port, influxdb.url, **as_bridge))
    await eventually(lambda: "certificate that is not trusted" in caplog.text)


@pytest.mark.parametrize(
    ("wrong", "words"),
    [
        ({"password": "wr0ng-w0rd"}, "Check username and password"),
        ({"ca_file": None, "tls": True}, "certificate is not trusted"),
        ({"host": "localhost"}, "mismatch"),
        ({"ca_file": None}, "check tls"),
        ({"name": "edge-2"}, "access list"),
    ],
)
async def test_a_wrong_setting_is_said_plainly(
    tmp_path, certificates, guarded_broker, start, caplog, wrong, words
):
    right = {"ca_file": certificates / "ca.crt", "username": "edge-1", "password": PASSWORD}
    node = await start(Node(tmp_path, guarded_broker("password").port, **right | wrong))
    await node.complains(words)
    assert "w0rd" not in caplog.text


async def test_a_client_certificate_logs_in(tmp_path, certificates, guarded_broker, start):
    port = guarded_broker("certificate").port
    trust = {"ca_file": certificates / "ca.crt"}
    own = {"cert_file": certificates / "edge-1.crt", "key_file": certificates / "edge-1.key"}
    stranger = await start(Node(tmp_path, port, "stranger", **trust))
    await stranger.complains("cert_file")
    node = await start(Node(tmp_path, port, **trust, **own))
    await eventually(lambda: node.uplink.connected)


@pytest.mark.parametrize(
    ("model", "given", "words"),
    [
        (MqttSettings, {"password": "w0rd"}, "Add username"),
        (MqttSettings, {"host": "mqtt://a:w0rd@b"}, "no host name"),
        (MqttSettings, {"ca_file": "missing.crt"}, "missing.crt cannot be used"),
        (MqttSettings, {"cert_file": __file__}, "as PEM"),
        (MqttSettings, {"commands": True, "protocol": "3.1.1"}, "need MQTT 5"),
        (InfluxSettings, {"url": "http://a:w0rd@b:8086"}, "address alone"),
        (InfluxSettings, {"url": "http://b:8086?p=w0rd"}, "address alone"),
        (InfluxSettings, {"url": "localhost:8086"}, "no web address"),
        (InfluxSettings, {"token": "w0rd\nw0rd"}, "line break"),
        (InfluxSettings, {"token_file": "missing"}, "cannot be read"),
        (InfluxSettings, {"org": "o", "token": "w0rd"}, "Add bucket"),
    ],
)
def test_settings_that_cannot_work_are_refused_without_quoting_secrets(model, given, words):
    with pytest.raises(UserError, match=words) as refusal:
        validate(model, given, "site.toml")
    assert "w0rd" not in str(refusal.value)
