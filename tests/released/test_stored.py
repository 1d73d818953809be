"""What the release stored opens whole: every value is compared with what the release read."""

import pytest

from tests.released import observe
from tests.released.compare import missing, missing_names
from tests.released.release import GEARBOXES, TODAY, Site, sample


@pytest.mark.parametrize("name", ["samples.batch", "alarms.batch"])
def test_a_history_batch_decodes(values, name):
    assert missing(values[name], observe.batch(sample(name))) == []


def test_the_core_takes_every_counter_and_all_that_was_learned(names, tmp_path):
    fleet, stored = observe.restored_fleet(tmp_path)
    today = {"counters": fleet.counters(), "memory": fleet.memory()}
    assert missing_names(names["snapshots"], today) == []
    before, after = (
        {name: observe.plain(parts[part][name]) for part in stored for name in stored[part]}
        for parts in (stored, today)
    )
    assert missing(before, after, tolerance=1e-6) == []


def test_the_stored_arrays_keep_their_meaning(values, tmp_path):
    """Swapped columns would be saved again unchanged, but they give other answers."""
    fleet, _ = observe.restored_fleet(tmp_path)
    today = observe.next_hours(fleet)
    # This reference is still learning, and by then is fitted anew with a firmer prior.
    released_k = values["next hours"]["excess_temp_k"][-1][0]
    assert today["excess_temp_k"][-1][0] == pytest.approx(released_k, abs=0.2)
    today["excess_temp_k"][-1][0] = released_k
    assert missing(values["next hours"], today, tolerance=0.005) == []


def test_the_monitor_resumes_from_the_store(values, tmp_path):
    assert missing(values["reopened"], observe.reopened(Site(tmp_path).with_store(), TODAY)) == []


def test_the_monitor_resumes_from_the_backup(values, tmp_path):
    site = Site(tmp_path)
    (tmp_path / "old.backup").write_bytes(sample("backup.xz"))
    restored = site.command("restore", tmp_path / "old.backup")
    assert restored["gearboxes"] == sorted(GEARBOXES)
    assert (restored["backup"]["by"], restored["backup"]["node"]) == ("day shift", "mill-1")
    assert missing(values["reopened"], observe.reopened(site, TODAY)) == []
