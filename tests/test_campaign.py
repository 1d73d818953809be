"""A short seeded part of `python -m benchmarks.campaign`."""

from itertools import count, islice

import numpy as np
import pytest

from benchmarks.campaign import healthy, misses, rig
from benchmarks.campaign.smallest import smallest
from benchmarks.campaign.stories import story
from monitor.core.kinds import KINDS

pytestmark = pytest.mark.slow

# Faults that hide only a part of the heat, or that end in a believable value, can go unseen.
PLAIN_FAULTS = {
    "crash",
    "probe leaps to 0",
    "probe lost",
    "contact at 0",
    "speed at 0",
    "load at 0",
    "load frozen",
    "flow frozen",
    "other signal lost",
    "all offline",
    "drive offline",
    "link flickers",
}


@pytest.fixture(scope="module")
def stories():
    """The first ones with only plain faults and no history, which makes them quick."""
    plain = (
        told
        for told in map(story, count())
        if PLAIN_FAULTS.issuperset(told.faults) and not (told.has_history or told.excuses)
    )
    return list(islice(plain, 25))


@pytest.fixture(scope="module")
def outcomes(stories):
    return list(misses.play(stories))


def test_no_gearbox_in_danger_looks_fine(outcomes):
    assert [each.story.seed for each in outcomes if each.verdict == "miss"] == []
    assert sum(each.verdict == "seen" for each in outcomes) >= 18


def test_it_finds_misses_when_a_lost_probe_passes_for_cool_oil(stories, monkeypatch):
    poll = rig.Monitor.poll

    def credulous(monitor, time_s, sensed, offline):
        oil_c = sensed["oil_temp_c"]
        lively_c = 50 + time_s[:, None] % 7 / 10
        return poll(monitor, time_s, sensed | {"oil_temp_c": np.where(oil_c > 0, oil_c, lively_c)})

    monkeypatch.setattr(rig.Monitor, "poll", credulous)
    blinded = [told for told in stories if {"probe lost", "probe leaps to 0"} & set(told.faults)]
    assert "miss" in {each.verdict for each in misses.play(blinded)}


@pytest.mark.parametrize("kind", ["oil_change_due", "thermal_overload"])
def test_a_sign_that_always_stands_does_not_count_as_seen(outcomes, kind):
    def standing(step):
        never = np.zeros_like(step.active)
        always = never | (np.array(KINDS) == kind)[:, None, None]
        return step._replace(active=never, pending=never, unwatched=always)

    seen = next(each.story for each in outcomes if each.verdict == "seen")
    assert [each.verdict for each in misses.play([seen], standing)] == ["by chance"]


def test_a_story_is_the_same_when_replayed_alone(outcomes):
    among = next(each for each in reversed(outcomes) if each.story.outage)
    (alone,) = misses.play([story(among.story.seed)])
    assert list(alone.timeline()) == list(among.timeline())


def test_a_healthy_day_raises_none_of_the_checks():
    records = list(healthy.watch(range(10), days=1))
    assert [raised for record in records for raised in record.raised if raised[0] > 0] == []


def test_the_smallest_lie_is_where_every_greater_one_is_found_too():
    assert smallest([(4, 0.9), (6, 0.8), (8, 0.9), (10, 1.0)]) == 8
    assert smallest([(4, 0.9), (6, 0.8)]) is None
