"""After a mistake in the settings and a restart, the plant is still watched."""

import shutil
from pathlib import Path

import pytest

from monitor.cli import main
from monitor.cli.last_good import RUNS_ON_COPY, LastGood
from monitor.cli.settings_copy import find_copy
from monitor.errors import UserError
from monitor.settings.web import WebSettings
from monitor.web.client import Client
from tests.support.servers import DEADLINE_S, free_port, wait_until
from tests.support.sites import EXAMPLE, write_site

RELEASED = Path(__file__).parents[1] / "released/0.1.0"
NAMED = 'data_dir = "../kept"\ncatalogue_files = ["acme.toml"]\nprofile_files = ["our-module.toml"]'
SETTINGS = (
    EXAMPLE.replace('data_dir = "data"', NAMED)
    .replace("port = 8080", 'password_file = "password"')
    .replace(
        'oil_temp_c = { address = 0, type = "int16", scale = 0.1 }',
        'oil_temp_c = { profile = "our-module", channel = 2 }',
    )
)


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)


def keep(path):
    """What a start that works does."""
    last_good = LastGood(path)
    plant = last_good.load()
    plant.site.node.data_dir.mkdir(exist_ok=True)
    last_good.keep(plant)


def fall_back(path):
    last_good = LastGood(path)
    with pytest.raises(UserError) as mistake:
        last_good.check_data_dir(last_good.load())
    return last_good.fall_back(mistake.value)


@pytest.fixture
def path(tmp_path):
    folder = tmp_path / "etc"
    folder.mkdir()
    for name in ("acme.toml", "our-module.toml"):
        shutil.copy(RELEASED / name, folder)
    (folder / "password").write_text("hidden")
    keep(write_site(folder, SETTINGS))
    return folder / "site.toml"


@pytest.mark.parametrize(
    ("file", "text"),
    [
        ("site.toml", SETTINGS.replace("[node]", "[node")),
        ("site.toml", SETTINGS.replace("109.3", "-1")),
        ("site.toml", SETTINGS.replace("PD 113 S3", "PD 113 S9")),
        ("site.toml", SETTINGS.replace("data_dir", "data_dri")),
        ("site.toml", SETTINGS.replace("../kept", "password/kept")),
        ("site.toml", ""),
        ("site.toml", "\0" * 512),
        ("site.toml", None),
        ("acme.toml", "[["),
        ("our-module.toml", None),
        ("password", ""),
    ],
    ids=lambda value: repr(value)[:12],
)
def test_every_kind_of_mistake_leads_to_the_copy(path, tmp_path, monkeypatch, file, text):
    broken = path.with_name(file)
    broken.unlink() if text is None else broken.write_text(text)
    monkeypatch.chdir(path.parent)
    plant, problem = fall_back(Path(path.name))
    assert plant.specs[0].model == "PD 113 S3"
    assert plant.site.node.data_dir.resolve() == tmp_path / "kept"
    assert plant.site.web.secrets() == ["hidden"]
    assert problem.startswith(RUNS_ON_COPY)
    assert "hidden" not in problem


def test_the_copy_is_found_when_the_whole_folder_of_the_settings_is_gone(path):
    shutil.rmtree(path.parent)
    assert fall_back(path)[0].specs


@pytest.mark.parametrize("variable", ["STATE_DIRECTORY", "GEARMON_NODE__DATA_DIR"])
def test_a_service_needs_nothing_but_its_data_folder(path, tmp_path, monkeypatch, variable):
    monkeypatch.setenv(variable, str(tmp_path / "kept"))
    keep(path)
    assert list(tmp_path.rglob("*.data-dir")) == []
    path.write_text("")
    assert fall_back(path)[0].specs


def test_only_its_user_can_read_the_copy(path, tmp_path):
    folder = tmp_path / "kept/last-good"
    assert not any(each.stat().st_mode & 0o077 for each in (folder, *folder.rglob("*")))


def test_a_renewed_password_is_used_and_an_old_one_is_not_kept(path, tmp_path):
    path.with_name("password").write_text("renewed")
    assert find_copy(path).load(()).web.secrets() == ["renewed"]
    path.write_text(SETTINGS.replace("../kept", "../moved"))
    keep(path)
    assert [each.read_text() for each in tmp_path.glob("*/last-good/*/password")] == ["renewed"]


def test_an_edit_during_the_start_does_not_become_the_copy(path):
    last_good = LastGood(path)
    plant = last_good.load()
    path.write_text("[")
    last_good.keep(plant)
    assert find_copy(path).path.read_text() == SETTINGS


def test_the_copy_of_another_file_or_a_damaged_one_is_not_used(path, tmp_path):
    other = path.with_name("other.toml")
    other.write_text(f"{SETTINGS}[")
    with pytest.raises(UserError, match=r"(?s)not valid TOML.*no copy"):
        fall_back(other)
    path.write_text("[")
    find_copy(path).path.unlink()
    with pytest.raises(UserError, match=r"(?s)not valid TOML.*fail too"):
        fall_back(path)
    (tmp_path / "kept/last-good/index.json").write_bytes(b"\xff")
    assert find_copy(path) is None


def test_the_monitor_runs_on_the_copy_says_so_and_is_reached(plant, gearmon, tmp_path):
    plant.settings["node"]["data_dir"] = "elsewhere"
    plant.settings["web"]["password"] = "hidden"
    client = Client(WebSettings(port=plant.port, password="hidden"))
    assert plant.start().stop() == 0
    good = plant.path.read_text()
    other_port = good.replace(str(plant.port), str(free_port()))
    unknown_recipient = f'{other_port}\n[notify.to.crew]\nurl = "nosuchservice://crew"\n'

    for text in ("[node", "", other_port.replace("PD 113 S3", "PD 113 S9"), unknown_recipient):
        plant.path.write_text(text)
        monitor = gearmon("run", "--last-good", "-c", plant.path, port=plant.port)
        wait_until(lambda log=monitor: "watches 2" in log.log, "the first poll")
        assert RUNS_ON_COPY in monitor.log
        [problem] = plant.command("status")["health"]["problems"]
        assert problem.startswith(RUNS_ON_COPY)
        assert "nothing is left" in plant.command("ack", "kiln")["message"]
        assert monitor.stop() == 0
    assert gearmon("run", "-c", plant.path).child.wait(DEADLINE_S) == 2

    plant.path.write_text(good)
    gearmon("run", "--last-good", "-c", plant.path, port=plant.port)
    assert client.get("/healthz")["problems"] == []


def test_without_a_copy_it_exits_as_without_the_flag(gearmon, tmp_path):
    monitor = gearmon("run", "--last-good", "-c", write_site(tmp_path, "[node"))
    assert monitor.child.wait(DEADLINE_S) == 2
    assert "not valid TOML" in monitor.log
    assert main(["status", "-c", str(tmp_path / "site.toml")]) == 2
