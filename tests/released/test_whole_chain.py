"""Monitor, Mosquitto, bridge and InfluxDB, begun on the released store, in each mix of versions."""

from datetime import datetime

import pytest

from tests.released import observe
from tests.released.compare import missing, missing_names
from tests.released.release import GEARBOXES, STOPPED_S, TODAY

TODAYS = ("today", "today")
MIXES = [TODAYS, ("today", "released"), ("released", "today")]


@pytest.fixture(scope="module", params=MIXES, ids="{0[0]} monitor, {0[1]} bridge".format)
def seen(request, tmp_path_factory, names):
    monitor, bridge = (
        TODAY if version == "today" else request.getfixturevalue("released_code")
        for version in request.param
    )
    kinds = names["alarm kinds"]["all"]
    return observe.tour(tmp_path_factory.mktemp("chain"), monitor, bridge, kinds)


def milliseconds(text):
    return round(datetime.fromisoformat(text).timestamp() * 1000)


@pytest.mark.parametrize(
    "group", ["topics", "routes", "metrics", "remote commands", "notification", "influxdb"]
)
def test_the_released_names_are_there(seen, names, group):
    assert missing_names(names[group], seen.names[group]) == []


def test_every_alarm_kind_is_known(seen):
    assert [kind for kind, known in seen.kinds.items() if not known] == ["no_such_kind"]


def test_what_the_release_left_undelivered_arrives(seen, values):
    assert missing(values["points"], observe.stored_points(seen)) == []


@pytest.mark.parametrize("gearbox", GEARBOXES)
def test_every_number_of_every_poll_arrives(seen, gearbox):
    sent = {
        milliseconds(state["time"]): {
            field: float(value) for field, value in state.items() if isinstance(value, int | float)
        }
        for state in seen.states[gearbox]
        if state["time"]
    }
    arrived = {p["time"]: p for p in seen.points["gearbox"] if p["gearbox"] == gearbox}
    assert sent
    assert missing(sent, arrived) == []


def test_every_alarm_change_arrives(seen, names):
    """The released bridge cannot know a field that came later, so only its own are asked for."""
    released = [name.split()[1].rstrip(":") for name in names["influxdb"]["alarm"]]
    times = ("raised", "shelved_until")

    def comparable(change):
        known = {name: change[name] for name in released if change.get(name) is not None}
        return known | {name: milliseconds(known[name]) for name in times if name in known}

    made = {
        (change["gearbox"], change["kind"], time_ms): comparable(change)
        for change in seen.changes
        if (time_ms := milliseconds(change["time"])) > 1000 * STOPPED_S
    }
    arrived = {(p["gearbox"], p["kind"], p["time"]): comparable(p) for p in seen.points["alarm"]}
    assert {change["event"] for change in made.values()} >= {"raised", "shelved", "unshelved"}
    assert missing(made, arrived) == []


def test_nothing_is_dropped_or_refused(seen):
    assert (seen.health["dropped_samples_total"], seen.health["dropped_alarms_total"]) == (0, 0)
    refused = {
        (p["refused_points_total"], p["refused_messages_total"]) for p in seen.points["bridge"]
    }
    assert refused == {(0, 0)}
