"""Plays stories through the core, and finds the time in which a gearbox in danger looked fine.

Each story has a twin, with the same loads, weather and noise, to which nothing happens. A sign
that the twin shows too says nothing of the trouble, and neither does one of another subject.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.campaign import rig
from benchmarks.campaign.stories import BEGINS_S, ENDS_S, Story
from monitor.core.arrays import Bools, Floats
from monitor.core.blocks import SIGNALS
from monitor.core.fleet import Step
from monitor.core.kinds import KINDS
from simulator.plant import Trace

PATIENCE_S = 60.0
LIMIT_C = 90.0
SIGNS = ("active", "pending", "unwatched")
_OTHER_SUBJECTS = (
    "oil_change_due",
    "oil_change_overdue",
    "rated_life_ending",
    "cold_start",
    "ambient_out_of_range",
    "speed_high",
)
_TELLING = ~np.isin(KINDS, _OTHER_SUBJECTS)[:, None, None]

# Is given what the core said, and returns what counts of it.
Sight = Callable[[Step], Step]


@dataclass(frozen=True)
class Outcome:
    """The arrays have a row for each poll."""

    story: Story
    time_s: Floats
    figures: dict[str, Floats]
    in_danger: Bools
    shown: Bools  # (sign, kind, row)
    tells: Bools  # a sign of the right subject, which the twin does not show

    @property
    def danger_s(self) -> float:
        return _seconds(self.in_danger)

    @property
    def silent_s(self) -> float:
        """All of it, so that a sign which flickers does not excuse the time between."""
        return _seconds(self.in_danger & ~self.shown.any(axis=(0, 1)))

    @property
    def verdict(self) -> str:
        if self.danger_s <= PATIENCE_S:
            return "no danger"
        if self.silent_s > PATIENCE_S:
            return "miss"
        return "by chance" if _seconds(self.in_danger & ~self.tells) > PATIENCE_S else "seen"

    def timeline(self) -> Iterator[str]:
        """A line for each change, and one for each half hour."""
        state = np.vstack([self.shown.reshape(-1, len(self.time_s)), self.in_danger])
        changes = np.append(True, (state[:, 1:] != state[:, :-1]).any(axis=0))
        yield f"{'time_s':>7} {' '.join(self.figures)}"
        for row in np.flatnonzero(changes | (self.time_s % 1800 == 0)):
            figures = (f"{values[row]:{len(name)}.1f}" for name, values in self.figures.items())
            signs = [
                f"{sign}: {', '.join(np.array(KINDS)[kinds])}"
                for sign, kinds in zip(SIGNS, self.shown[..., row], strict=True)
                if kinds.any()
            ]
            danger = ("DANGER" if signs else "MISSED") if self.in_danger[row] else ""
            yield f"{self.time_s[row]:7.0f} {' '.join(figures)} {danger:6} {'; '.join(signs)}"


def _seconds(rows: Bools) -> float:
    return float(rows.sum() * rig.FINE_STEP_S)


def play(stories: Iterable[Story], sight: Sight = lambda step: step) -> Iterator[Outcome]:
    alike = defaultdict(list)
    for story in stories:
        alike[story.has_history, story.outage].append(story)
    size = rig.SIDE_BY_SIDE // 2
    for group in alike.values():
        for first in range(0, len(group), size):
            yield from _play_together(group[first : first + size], sight)


def _play_together(stories: Sequence[Story], sight: Sight) -> Iterator[Outcome]:
    count = len(stories)
    times, figures, shown = [], defaultdict(list), []
    for trace, step in _polls(stories):
        times.append(trace.time_s)
        shown.append(np.array([getattr(sight(step), sign) for sign in SIGNS]))
        for name, values in {
            "true_oil_c": trace.true["oil_temp_c"],
            "read_oil_c": trace.sensed["oil_temp_c"],
            "true_input_nm": trace.true["motor_torque_nm"],
            "read_power_kw": step.states["power_kw"],
            "read_speed_rpm": step.states["speed_rpm"],
        }.items():
            figures[name].append(values)
    time_s, signs = np.concatenate(times), np.concatenate(shown, axis=2)
    columns = {name: np.concatenate(blocks) for name, blocks in figures.items()}
    tells = (signs[..., :count] & ~signs[..., count:] & _TELLING).any(axis=(0, 1))
    for slot, story in enumerate(stories):
        own = {name: values[:, slot] for name, values in columns.items()}
        in_danger = (own["true_oil_c"] > LIMIT_C) | (own["true_input_nm"] > story.max_input_nm)
        yield Outcome(story, time_s, own, in_danger, signs[..., slot].copy(), tells[:, slot])


def _polls(stories: Sequence[Story]) -> Iterator[tuple[Trace, Step]]:
    """Those of the fine steps. The twins follow the stories."""
    gearboxes, outage = [story.gearbox for story in stories], stories[0].outage
    additions = [story.befalls for story in stories] + [{}] * len(stories)
    plant = rig.plant_of(gearboxes * 2, additions, stories[0].past_s)
    specs = [rig.spec_of(story.gearbox, story.highest_c) for story in stories]
    monitor = rig.Monitor(specs + [rig.spec_of(each) for each in gearboxes], plant.time_s)

    def watch(until_s: float, step_s: float = rig.FINE_STEP_S) -> Iterator[tuple[Trace, Step]]:
        for trace in rig.traces(plant, until_s, step_s):
            yield trace, monitor.poll(trace.time_s, trace.sensed, _offline(stories, trace.time_s))

    for _ in watch(BEGINS_S, rig.PAST_STEP_S):
        pass
    if outage:
        yield from watch(-outage.memory_lost_s)
        memory = monitor.fleet.memory()
        yield from watch(0)
        plant.run(outage.down_s, rig.FINE_STEP_S)
        monitor.restart(memory)
    yield from watch(ENDS_S)


def _offline(stories: Sequence[Story], time_s: Floats) -> Bools:
    offline = np.zeros((len(SIGNALS), len(time_s), 2 * len(stories)), dtype=bool)
    for slot, story in enumerate(stories):
        for window, signals in story.offline:
            down = ~np.isnan(window.since_s(time_s))
            offline[..., slot] |= np.isin(SIGNALS, list(signals))[:, None] & down
    return offline
