"""Healthy gearboxes after two weeks of history: what the checks say of them is false."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from benchmarks.campaign import rig
from benchmarks.campaign.gearboxes import Gearbox, Random, random_gearbox
from monitor.core.kinds import KINDS
from simulator.base import DAY_S

COUNTED = ("oil_too_cool", "signals_disagree", "rated_life_ending", "sensor_fault")
ANY = "any kind"
_SEASON_K_A_DAY = 0.25  # the most that the mean of the air moves in a continental spring or autumn


@dataclass
class Record:
    seed: int
    gearbox: Gearbox
    raised: list[tuple[float, str, str]] = field(default_factory=list)  # time_s, kind, message
    shown_s: Counter[tuple[str, str]] = field(default_factory=Counter)  # by sign and kind


def with_seasons(gearbox: Gearbox, random: Random, days: float) -> Gearbox:
    """The air drifts all the while, and a third of them meet a cold spell after time 0."""
    start_c = gearbox.table["ambient_c"]
    drift_k = random.uniform(-1, 0.5) * _SEASON_K_A_DAY * (rig.HISTORY_S / DAY_S + days)
    season = {"at": -rig.HISTORY_S, "over": rig.HISTORY_S + days * DAY_S}
    events = [season | {"ambient_c": start_c + drift_k}]
    if random.random() < 1 / 3:
        spell = {"at": random.uniform(0, days) * DAY_S, "over": DAY_S}
        events.append(spell | {"ambient_c": start_c + drift_k - random.uniform(4, 10)})
    gearbox.table["event"] = events
    return gearbox


def watch(seeds: Sequence[int], days: float) -> Iterator[Record]:
    for first in range(0, len(seeds), rig.SIDE_BY_SIDE):
        records = []
        for seed in seeds[first : first + rig.SIDE_BY_SIDE]:
            random = np.random.default_rng([seed, 13])
            gearbox = random_gearbox(seed, random, least_load_share=0.25)
            records.append(Record(seed, with_seasons(gearbox, random, days)))
        _watch_together(records, days)
        yield from records


def _watch_together(records: Sequence[Record], days: float) -> None:
    gearboxes = [record.gearbox for record in records]
    plant = rig.plant_of(gearboxes, [{}] * len(records), rig.HISTORY_S)
    monitor = rig.Monitor([rig.spec_of(gearbox) for gearbox in gearboxes], plant.time_s)
    for until_s, step_s in ((0, rig.PAST_STEP_S), (days * DAY_S, rig.FINE_STEP_S)):
        for trace in rig.traces(plant, until_s, step_s):
            step = monitor.poll(trace.time_s, trace.sensed)
            for change in step.changes:
                if change.active and change.kind in COUNTED:
                    raised = (float(trace.time_s[change.row]), change.kind, change.message)
                    records[change.slot].raised.append(raised)
            for sign in ("pending", "unwatched") if until_s else ():
                shown = getattr(step, sign)
                rows = np.vstack([shown.sum(axis=1), shown.any(axis=0).sum(axis=0)])
                for index, slot in np.argwhere(rows):
                    records[slot].shown_s[sign, (*KINDS, ANY)[index]] += rows[index, slot] * step_s
