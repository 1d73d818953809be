import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from monitor.cli import main
from monitor.cli.plant import load_plant
from monitor.errors import UserError
from monitor.settings.load import load_settings, validate
from monitor.settings.site import Site
from tests.support.sites import EXAMPLE, write_site

SECOND = EXAMPLE[EXAMPLE.index("[[gearbox]]") :]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("poll_interval_s", "pol_interval_s", ["node.pol_interval_s", '"poll_interval_s"?']),
        ("[mqtt]", "[mqqt]", ["mqqt", '"mqtt"?']),
        ("database", "databse", ["influxdb.databse", '"database"?']),
        ("scale = 0.01", "scael = 0.01", ['gearbox "conveyor-1", signals.power_kw.scael', "scale"]),
        ("altitude_m = 750", "altitude_m = nan", ['"conveyor-1", altitude_m', "finite"]),
        ("altitude_m = 750", 'altitude_m = "750 m"', ["altitude_m", "no unit"]),
        ("altitude_m = 750", "altitude_m = true", ["altitude_m", "true or false"]),
        ("poll_interval_s = 1.0", "poll_interval_s = 0.01", ["0.01", "at least 0.1"]),
        ("poll_interval_s = 1.0", "poll_interval_s = 1,5", ["line 4", "point"]),
        ("port = 1883", "port =\xa01883", ["line 8", "invisible"]),
        ('id = "conveyor-1"', 'id = "a/b"', ["a/b", "topic"]),
        ('id = "conveyor-1"', "", ['gearbox "Log conveyor", id', "missing"]),
        ('oil = "mineral"', 'oil = "olive"', ["olive", "'synthetic'"]),
        ('"PD 113 S3"', '"PD 131 S7"', ['gearbox "conveyor-1"', "PD 131 S7", "S5"]),
        ('bus = "plc"', 'bus = "pcl"', ['gearbox "conveyor-1"', "pcl", "plc"]),
        ("[[gearbox]]", "[gearbox]", ["double brackets"]),
        ("[[bus]]", SECOND + "[[bus]]", ['2 gearboxes have the id "conveyor-1"']),
        ("speed_rpm =", "oil_limit_c = 80\nspeed_rpm =", ["signals.oil_limit_c", "further up"]),
        ("unit = 1", "last_oil_change = 2025-01-01", ["needs oil_hours"]),
        (SECOND, "", ["no [[gearbox]]"]),
    ],
)
@pytest.mark.parametrize("command", ["check", "run"])
def test_a_mistake_is_refused_with_place_and_remedy(tmp_path, capsys, command, old, new, words):
    text = EXAMPLE.replace(old, new) if old != SECOND else '[node]\nname = "edge-1"'
    assert main([command, "-c", str(write_site(tmp_path, text))]) == 2
    out, error = capsys.readouterr()
    assert out == ""
    assert [word for word in ["site.toml", *words] if word not in error] == []


def test_a_missing_file_is_refused(tmp_path):
    with pytest.raises(UserError, match=r"none\.toml: cannot be read"):
        load_settings(tmp_path / "none.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_the_file_as_windows_saves_it(tmp_path, encoding):
    text = EXAMPLE.replace("Log conveyor", "Öğütücü Дробилка").replace("\n", "\r\n")
    (path := tmp_path / "site.toml").write_bytes(text.encode(encoding))
    assert load_settings(path).gearbox[0].name == "Öğütücü Дробилка"


def test_a_legacy_code_page_is_harmless_in_a_comment_and_refused_in_a_value(tmp_path):
    (path := tmp_path / "site.toml").write_bytes(f"# 90 °C\n{EXAMPLE}".encode("cp1254"))
    assert load_settings(path).node.name == "edge-1"
    path.write_bytes(EXAMPLE.replace("Log conveyor", "Öğütücü").encode("cp1254"))
    with pytest.raises(UserError, match=r"line 24: .*UTF-8"):
        load_settings(path)


@given(st.integers(0, len(EXAMPLE)), st.integers(0, 12), st.text('=[]{}".,-0a\n', max_size=4))
def test_a_damaged_file_loads_or_is_explained(tmp_path_factory, at, cut, typed):
    text = EXAMPLE[:at] + typed + EXAMPLE[at + cut :]
    try:
        outcome = str(load_plant(write_site(tmp_path_factory.getbasetemp(), text)).site.path)
    except UserError as error:
        outcome = str(error)
    assert "site.toml" in outcome


def test_paths_start_at_the_file(tmp_path):
    assert load_settings(write_site(tmp_path, "")).node.data_dir == tmp_path / "data"


def test_the_environment_overrides_the_file(tmp_path, monkeypatch):
    monkeypatch.setenv("GEARMON_MQTT__USERNAME", "edge-1")
    monkeypatch.setenv("GEARMON_MQTT__PASSWORD", "007")
    monkeypatch.setenv("GEARMON_MQTT__PORT", "1999")
    monkeypatch.setenv("GEARMON_WEB__TOKEN", "")
    monkeypatch.setenv("GEARMON_ALARMS__OIL_TEMP_HIGH__DELAY_S", "7")
    site = load_settings(write_site(tmp_path, EXAMPLE))
    assert (site.mqtt.host, site.mqtt.port, site.web.token) == ("127.0.0.1", 1999, None)
    assert site.mqtt.password.get_secret_value() == "007"
    assert site.gearbox[0].alarms.oil_temp_high.delay_s == 7


@pytest.mark.parametrize("name", ["GEARMON_MQTT__PASWORD", "GEARMON_MQT__PASSWORD"])
def test_a_misspelt_variable_is_named_without_its_value(tmp_path, monkeypatch, name):
    monkeypatch.setenv(name, "hunter2")
    with pytest.raises(UserError, match=f"{name}.*Did you mean") as refusal:
        load_settings(write_site(tmp_path, EXAMPLE))
    assert "hunter2" not in str(refusal.value)


def test_a_gearbox_overrides_single_numbers_of_the_sites_alarms(tmp_path):
    own = "[gearbox.alarms.oil_temp_high]\ndelay_s = 9\n"
    site_wide = "[alarms.oil_temp_high]\ndelay_s = 5\ndeadband_k = 1\n"
    rule = load_settings(write_site(tmp_path, EXAMPLE + own + site_wide)).gearbox[0].alarms
    assert (rule.oil_temp_high.delay_s, rule.oil_temp_high.deadband_k) == (9, 1)


def test_a_mistake_in_the_sites_alarms_is_said_once(tmp_path):
    with pytest.raises(UserError) as refusal:
        load_settings(write_site(tmp_path, EXAMPLE + "[alarms.oil_temp_high]\ndelay_s = -1"))
    assert len(str(refusal.value).splitlines()) == 1


def test_the_monitor_needs_none_of_the_bridges_secrets(tmp_path):
    text = EXAMPLE.replace("database =", 'username = "u"\npassword_file = "absent"\ndatabase =')
    assert load_plant(write_site(tmp_path, text)).specs[0].id == "conveyor-1"
    with pytest.raises(UserError, match="absent"):
        load_settings(tmp_path / "site.toml")


def test_check_shows_what_a_gearbox_resolves_to_and_no_secret(tmp_path, capsys):
    text = EXAMPLE.replace("port = 1883", 'username = "u"\npassword = "hunter2"')
    path = str(write_site(tmp_path, text.replace("oil_changes_done = 1", "")))
    assert main(["check", "-c", path]) == 0
    shown = capsys.readouterr().out
    assert main(["check", "-c", path, "--json"]) == 0
    as_json = capsys.readouterr().out
    assert all(word in shown for word in ("PD 113 S3", "running-in", "100 h", "oil_temp_c"))
    assert json.loads(as_json)["gearboxes"][0]["oil"]["running_in"] is True
    assert "hunter2" not in shown + as_json
    assert not (tmp_path / "data").exists()


def test_gearboxes_share_only_the_settings_that_are_the_same():
    def gearbox(id_, address):
        return {"id": id_, "signals": {"oil_temp_c": {"address": address, "type": "int16"}}}

    data = {"node": {}, "gearbox": [gearbox("a", 0), gearbox("b", 0), gearbox("c", 7)]}
    a, b, c = validate(Site, data, "site").gearbox
    assert a.signals is b.signals
    assert (a.signals.oil_temp_c.address, c.signals.oil_temp_c.address) == (0, 7)
