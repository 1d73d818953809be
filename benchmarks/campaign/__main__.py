"""Pairs real troubles with faults that may hide them, and counts what the core misses."""

import argparse
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from benchmarks.campaign import healthy, misses, smallest
from benchmarks.campaign.stories import TROUBLES, Story, story
from simulator.base import DAY_S

PARTS = ("stories", "healthy", "lies")
_WEEK_DAYS = 7
_LIE_GEARBOXES = 50


class Result(NamedTuple):
    story: Story
    verdict: str
    silent_s: float

    @property
    def group(self) -> str:
        return "miss, foreseen" if self.verdict == "miss" and self.story.excuses else self.verdict


_GROUPS = ("no danger", "seen", "by chance", "miss", "miss, foreseen")


def show(title: str, head: Iterable[object], rows: Iterable[Iterable[object]]) -> None:
    head = list(head)
    print(f"\n{title}\n")
    for row in [head, ["---"] * len(head), *rows]:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def report_stories(seeds: range) -> None:
    outcomes = misses.play(map(story, seeds))
    results = [Result(each.story, each.verdict, each.silent_s) for each in outcomes]
    results.sort(key=lambda result: result.story.seed)

    def row(name: str, some: list[Result]) -> list[object]:
        groups = Counter(result.group for result in some)
        return [name, len(some), *(groups[group] for group in _GROUPS)]

    print(
        '"By chance": for over a minute, only a sign of another subject showed, or one that the '
        'same gearbox shows when all is well.\n"Foreseen": believed unseeable before the run.'
    )
    by_trouble = [row(name, [r for r in results if r.story.trouble == name]) for name in TROUBLES]
    show("By trouble", ["Trouble", "Stories", *_GROUPS], [*by_trouble, row("all", results)])
    faults = sorted({name for result in results for name in result.story.faults})
    by_fault = [row(name, [r for r in results if name in r.story.faults]) for name in faults]
    show("By fault; a story may have two", ["Fault", "Stories", *_GROUPS], by_fault)
    for group in _GROUPS[2:]:
        some = sorted((r for r in results if r.group == group), key=lambda r: r.story.faults)
        show(
            f"{group.capitalize()}: replay one with --story SEED",
            ["Seed", "Faults", "Trouble", "History", "Silent, s", "Believed unseeable"],
            (
                [
                    told.seed,
                    ", ".join(told.faults),
                    told.trouble,
                    "yes" if told.has_history else "no",
                    f"{silent_s:.0f}",
                    "; ".join(told.excuses),
                ]
                for told, _, silent_s in some
            ),
        )


def report_healthy(seeds: range) -> list[healthy.Record]:
    records = list(healthy.watch(seeds, _WEEK_DAYS))
    rows = []
    for kind in healthy.COUNTED:
        raised = [(r.seed, at_s) for r in records for at_s, each, _ in r.raised if each == kind]
        later = sum(at_s > 0 for _, at_s in raised)
        rows.append([kind, later, len(raised) - later, sorted({seed for seed, _ in raised})])
    days = len(records) * _WEEK_DAYS
    head = ["Kind", "Raised", "In the history before", "Seeds for --healthy"]
    show(f"False alarms in {days} healthy gearbox-days", head, rows)
    shown_s = sum((record.shown_s for record in records), Counter())
    show(
        "Share of the healthy time",
        ["Sign", "Kind", "Share", "Most in seed"],
        (
            [*key, f"{total_s / days / DAY_S:.3%}", max(records, key=lambda r: r.shown_s[key]).seed]
            for key, total_s in shown_s.most_common()
        ),
    )
    return records


def report_lies(first_seed: int) -> None:
    seeds = range(first_seed, first_seed + _LIE_GEARBOXES)
    trials = {setup.name: smallest.Trial(setup, seeds) for setup in smallest.SETUPS}
    for title, sizes, tried in (
        ("K too low", smallest.OFFSETS_K, smallest.Trial.by_offset),
        ("% of the rise hidden", smallest.HIDDEN_PCT, smallest.Trial.by_hidden_share),
    ):
        rows = []
        for name, trial in trials.items():
            found = list(tried(trial))
            size = smallest.smallest(found)
            rows.append([name, *(f"{s:.0%}" for _, s in found), "none" if size is None else size])
        head = [title, *sizes, "9 of 10 from"]
        show(f"Found within {smallest.WITHIN_DAYS} days, of {len(seeds)} gearboxes", head, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=PARTS, help="run one part")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000, help="of stories, and of healthy days")
    parser.add_argument("--story", type=int, metavar="SEED", help="replay one story")
    parser.add_argument("--healthy", type=int, metavar="SEED", help="replay one healthy week")
    args = parser.parse_args()
    first, parts = args.first_seed, [args.only] if args.only else PARTS
    if args.story is not None:
        (outcome,) = misses.play([story(args.story)])
        print(outcome.story, *outcome.timeline(), sep="\n")
        print(f"{outcome.verdict}: silent for {outcome.silent_s:.0f} of {outcome.danger_s:.0f} s")
        return
    if args.healthy is not None:
        (record,) = report_healthy(range(args.healthy, args.healthy + 1))
        print(f"\n{record.gearbox}")
        for time_s, kind, message in record.raised:
            print(f"Day {time_s / DAY_S:.3f}, {kind}: {message}")
        return
    if "stories" in parts:
        report_stories(range(first, first + args.count))
    if "healthy" in parts:
        report_healthy(range(first, first - (-args.count // _WEEK_DAYS)))
    if "lies" in parts:
        report_lies(first)


if __name__ == "__main__":
    main()
