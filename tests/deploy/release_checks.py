"""Checks that download for minutes, so they run only when this file is named to pytest.

The image needs root, buildah and mmdebstrap. It is built on a Debian root made on the spot, so no
container engine and no registry is needed.
"""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from simulator.scenario import shipped
from simulator.threaded import serve_in_thread
from simulator.tomltext import toml_text
from tests.support.servers import Process, free_port, require, wait_until

ROOT = Path(__file__).parents[2]
pytestmark = pytest.mark.timeout(1800)


@pytest.mark.parametrize("python", ["3.11", "3.13"])
def test_every_dependency_has_a_wheel_for_64_bit_raspberry_pi_os(python, tmp_path):
    # Debian 12 has glibc 2.36.
    tags = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, 37))]
    command = [sys.executable, "-m", "pip", "download", "--only-binary=:all:", "-d", tmp_path]
    command += ["--python-version", python, *(f"--platform={tag}_aarch64" for tag in tags), ROOT]
    subprocess.run(command, check=True)
    assert list(tmp_path.glob("numpy-*aarch64.whl"))


@pytest.fixture
def buildah(tmp_path, monkeypatch):
    monkeypatch.setenv("BUILDAH_ISOLATION", "chroot")
    return [require("buildah"), "--storage-driver=vfs", f"--root={tmp_path / 'images'}"]


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def build_image(buildah, folder):
    root = folder / "debian.tar"
    packages = "--include=python3,python3-venv,passwd,libstdc++6"
    output(require("mmdebstrap"), "--variant=essential", packages, "bookworm", root)
    empty = output(*buildah, "from", "scratch")
    output(*buildah, "add", empty, root, "/")
    output(*buildah, "config", "--env=PATH=/usr/sbin:/usr/bin", empty)
    output(*buildah, "commit", "--rm", empty, "debian")
    # pip is to trust what this computer trusts. Only Docker's format keeps a health check.
    options = ["--volume=/etc/ssl/certs:/etc/ssl/certs:ro", "--format=docker", "--pull-never"]
    output(*buildah, "bud", *options, "--build-arg=BASE_IMAGE=debian", "--tag=gearmon", ROOT)


def test_the_image_monitors_as_a_user_with_a_volume_and_a_health_check(buildah, tmp_path, cleanup):
    build_image(buildah, tmp_path)
    image = json.loads(output(*buildah, "inspect", "--type=image", "gearmon"))["Docker"]["config"]
    container = output(*buildah, "from", "--pull-never", "gearmon")

    simulation = cleanup.enter_context(serve_in_thread(shipped("healthy")))
    simulation.hold("conveyor", oil_temp_c=95)
    settings = tmp_path / "settings"
    settings.mkdir()
    (settings / "site.toml").write_text(toml_text(simulation.settings()))
    (volume,) = image["Volumes"]
    inside = [*buildah, "run", f"--env=GEARMON_WEB__PORT={free_port()}"]
    inside += [f"--volume={settings}:/etc/gearmon:ro", container]

    def is_healthy():
        return subprocess.run([*inside, *image["Healthcheck"]["Test"][1:]]).returncode == 0

    assert output(*inside, "id", "-u") != "0"
    assert not is_healthy()
    with Process([*inside, *image["Entrypoint"], *image["Cmd"]], tmp_path / "log") as monitor:
        wait_until(lambda: is_healthy() or not monitor.running)
        assert monitor.running, monitor.log
        status = [*inside, "gearmon", "status", "-c", "/etc/gearmon/site.toml", "--json"]
        wait_until(lambda: "oil_temp_high" in output(*status))
        monitor.stop()
    assert "gearmon.db" in output(*inside, "ls", volume)
    print("Added to the base image:", output(*inside, "du", "-sm", "/opt/gearmon"))
