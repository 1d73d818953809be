"""Which alarms of a replay had one cause."""

from monitor.core.alarms.incidents import LIKELY_CAUSES
from monitor.core.kinds import KINDS, TITLES
from monitor.replay.outcome import Episode, Outcome
from monitor.report.wording import Clock, counted, joined, times

MAX_SENTENCES = 5


def incidents_of(outcome: Outcome) -> list[list[Episode]]:
    """In the order of their start."""
    by_id: dict[object, list[Episode]] = {}
    for number, episode in enumerate(outcome.episodes):
        by_id.setdefault(episode.incident or number, []).append(episode)
    return list(by_id.values())


def together(outcome: Outcome, clock: Clock) -> list[str]:
    """A sentence for each set of alarms that came together. Empty if each came alone."""
    order = (*LIKELY_CAUSES, *KINDS)
    starts_s: dict[tuple[str, ...], list[float]] = {}
    for episodes in incidents_of(outcome):
        kinds = tuple(sorted({episode.kind for episode in episodes}, key=order.index))
        if len(kinds) > 1:
            starts_s.setdefault(kinds, []).append(episodes[0].raised_s)
    commonest = sorted(starts_s, key=lambda kinds: -len(starts_s[kinds]))
    sentences = [_sentence(kinds, starts_s[kinds], clock) for kinds in commonest[:MAX_SENTENCES]]
    if rest := sum(len(starts_s[kinds]) for kinds in commonest[MAX_SENTENCES:]):
        sentences.append(f"Other alarms came together in {counted(rest, 'more incident')}.")
    return sentences


def _sentence(kinds: tuple[str, ...], starts_s: list[float], clock: Clock) -> str:
    titles = [f"“{TITLES[kind]}”" for kind in kinds]
    when = clock.at(starts_s[0])
    if len(starts_s) > 1:
        when = f"{times(len(starts_s))}, first {when}"
    if kinds[0] in LIKELY_CAUSES:
        return f"{titles[0]} was the likely cause of {joined(titles[1:])} {when}."
    return f"{joined(titles)} had one cause {when}."
