"""Who is let in."""

import base64

import pytest
from pydantic import ValidationError

from monitor.errors import OperationError
from monitor.settings.web import WebSettings
from monitor.web.client import Client
from monitor.web.guesses import MAX_WRONG_LOGINS
from tests.support.servers import wait_until

PASSWORD = "grün:blau"
TOKEN = {"Authorization": "Bearer t0ken"}


@pytest.fixture(scope="module")
def site(start_site):
    return start_site(dict.fromkeys(("kept", "changed")))


@pytest.fixture(scope="module")
def locked(start_site):
    web = {"password": PASSWORD, "token": "t0ken", "allowed_hosts": ["plant.example"]}
    web["public_url"] = "https://links.example/gearmon"
    return start_site({"mixer": None}, web=web)


def basic(user, password):
    return {"Authorization": "Basic " + base64.b64encode(f"{user}:{password}".encode()).decode()}


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "192.0.2.7", "edge-1"])
def test_beyond_loopback_a_login_is_required(host):
    with pytest.raises(ValidationError, match="needs a login"):
        WebSettings(host=host)
    assert WebSettings(host=host, token="t0ken").secrets() == ["t0ken"]


def test_a_secret_file_is_read_and_may_not_be_empty(tmp_path):
    path = tmp_path / "password"
    path.write_text("secret\r\n", encoding="utf-8-sig")
    assert WebSettings(password_file=path).secrets() == ["secret"]
    path.write_text("\n")
    with pytest.raises(ValidationError, match="is empty"):
        WebSettings(password_file=path)


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "http://other.example"},
        {"Origin": "null"},
        {"Origin": ""},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "http://[bad"},
        {"Referer": "http://other.example/page"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "other.example", "Origin": "http://other.example"},
        {"Host": "127.0.0.1.other.example"},
    ],
    ids=str,
)
def test_another_website_changes_nothing(site, headers):
    assert site.post("/api/gearboxes/kept/oil-change", headers).status == 403
    assert site.get("/api/gearboxes/kept/service").json == []


def test_another_name_for_this_machine_reads_nothing(site):
    reply = site.get("/api/gearboxes", {"Host": "other.example"})
    assert reply.status == 403
    assert "allowed_hosts" in reply.json["error"]


@pytest.mark.parametrize("host", ["127.0.0.1:8080", "localhost:9000", "[::1]:8080"])
def test_its_own_page_makes_changes_also_through_a_tunnel(site, host):
    headers = {"Host": host, "Origin": f"http://{host}", "Sec-Fetch-Site": "same-origin"}
    assert site.post("/api/gearboxes/changed/relearn", headers).status == 200


def test_the_page_cannot_be_framed_or_load_from_elsewhere(site):
    policy = site.get("/").headers["Content-Security-Policy"]
    assert "frame-ancestors 'none'" in policy
    assert "default-src 'none'" in policy


@pytest.mark.parametrize("path", ["/", "/api/gearboxes", "/api/alarms", "/metrics", "/nothing"])
def test_with_a_secret_everything_asks_for_it(locked, path):
    reply = locked.get(path)
    assert (reply.status, reply.headers["WWW-Authenticate"][:5]) == (401, "Basic")


def test_health_without_a_login_says_only_whether_it_polls(locked):
    wait_until(lambda: locked.get("/healthz").status == 200)
    assert locked.get("/healthz").json == {"polling": True}
    assert locked.get("/healthz", TOKEN).json["node"] == "edge-1"


def test_the_user_name_of_a_login_enters_the_record(locked):
    assert locked.post("/api/gearboxes/mixer/oil-change").status == 401
    assert (
        locked.post("/api/gearboxes/mixer/oil-change", basic("Frühschicht", PASSWORD)).status == 200
    )
    (record,) = locked.get("/api/gearboxes/mixer/service", TOKEN).json
    assert record["by"] == "Frühschicht"


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "plant.example", "Origin": "https://plant.example:8443"}, 200),
        ({"Origin": "https://plant.example"}, 200),
        ({"Host": "192.0.2.7:8080", "Origin": "http://192.0.2.7:8080"}, 200),
        ({"Host": "plant.example:8080", "Origin": "http://plant.example:3000"}, 403),
        ({"Origin": "https://other.example"}, 403),
    ],
    ids=str,
)
def test_behind_a_proxy_and_on_the_network(locked, headers, status):
    assert locked.post("/api/gearboxes/mixer/relearn", TOKEN | headers).status == status


def test_the_client_logs_in(locked):
    assert Client(WebSettings(port=locked.port, password=PASSWORD)).get("/api/gearboxes")
    with pytest.raises(OperationError, match="login is missing or wrong"):
        Client(WebSettings(port=locked.port, password="wrong")).get("/api/gearboxes")


def test_after_many_wrong_passwords_even_the_right_one_must_wait(start_site):
    site = start_site({"mixer": None}, web={"password": PASSWORD})
    wrong = [{"Authorization": "Basic !"}, {"Authorization": "Basic ü"}, basic("", "")]
    assert [site.get("/", headers).status for headers in wrong] == [401] * 3
    guesses = (basic("", f"guess {number}") for number in range(2 * MAX_WRONG_LOGINS + 1))
    statuses = [site.get("/", guess).status for guess in guesses]
    assert (statuses[0], statuses[-1]) == (401, 429)
    assert site.get("/", basic("", PASSWORD)).status == 429
    assert "127.0.0.1 is locked out" in site.process.log
    assert "guess" not in site.process.log


def test_stale_secrets_from_the_same_address_lock_nobody_out(locked):
    for number in range(3 * MAX_WRONG_LOGINS):
        assert locked.get("/metrics", {"Authorization": "Bearer old"}).status == 401
        assert locked.get("/", basic(f"user {number}", "older")).status == 401
    assert locked.get("/", basic("", PASSWORD)).status == 200
    assert "locked out" not in locked.process.log


@pytest.mark.parametrize("url", ["https://plant.example/gearmon", "http://[fd00::7]:8080"])
def test_the_public_url_loses_its_last_slash(url):
    assert WebSettings(public_url=f" {url}/ ").public_url == url


@pytest.mark.parametrize(
    "url",
    [
        "",
        "plant.example",
        "javascript://plant.example",
        "https://",
        "http://plant.example:80a",
        "http://plant.example/a\nb",
        'http://plant.example/"><b>',
        "http://me:hidden@plant.example",
        "http://plant.example/#/alarms",
    ],
)
def test_a_public_url_that_would_give_bad_links_is_refused(url):
    with pytest.raises(ValidationError) as refusal:
        WebSettings(public_url=url)
    assert "hidden" not in str(refusal.value)


def test_the_monitor_answers_to_the_name_in_its_public_url(locked):
    assert locked.get("/", TOKEN | {"Host": "links.example"}).status == 200
