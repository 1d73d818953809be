"""`gearmon replay`: a recorded log through the monitor's calculations."""

import argparse
import gc
import os
import sys
import textwrap
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO

from monitor import version
from monitor.cli.common import add_config, add_json, print_json
from monitor.cli.log_flags import add_log_flags, log_options
from monitor.errors import OperationError, UserError, suggest
from monitor.logs.reader import read_log
from monitor.logs.zones import find_zone
from monitor.records import utc
from monitor.replay.outcome import Outcome, log_spec, steps
from monitor.replay.states_csv import StatesCsv
from monitor.report.findings import by_kind, findings
from monitor.report.replay_page import log_facts, render_report
from monitor.report.together import incidents_of, together
from monitor.report.verdict import verdict
from monitor.report.wording import Clock, counted, times
from monitor.settings.gearbox import GearboxSettings
from monitor.settings.load import load_settings


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("log", type=Path, metavar="LOG", help="a CSV, text or .xlsx file")
    add_config(parser, required=False)
    parser.add_argument("--gearbox", metavar="ID", help="whose settings apply")
    parser.add_argument("--out", type=Path, metavar="CSV", help="write the state of every row")
    parser.add_argument("--report", type=Path, metavar="HTML", help="write a page of findings")
    add_json(parser)
    add_log_flags(parser)


def run(args: argparse.Namespace) -> None:
    options = log_options(args)
    gearbox, catalogue_files = _gearbox(args)
    _refuse_overwriting(args)
    with ExitStack() as stack:
        # Every row is a short-lived list, and looking among them for cycles is wasted time.
        stack.callback(gc.set_threshold, *gc.get_threshold())
        gc.set_threshold(100_000)
        # Opened first, so that a wrong path is refused before the long part.
        out = args.out and stack.enter_context(_replacing(args.out))
        report = args.report and stack.enter_context(_replacing(args.report))
        stack.callback(_show_progress, "", None)
        log = read_log(args.log, options, partial(_show_progress, "Reading"))
        outcome = Outcome(log, log_spec(log, gearbox, catalogue_files, str(args.config)))
        writer = out and StatesCsv(out, log)
        for step in steps(log, outcome.spec):
            outcome.add(step)
            if writer:
                writer.add(step)
            _show_progress("Replaying", outcome.rows_done / len(log))
        clock = Clock(find_zone(options.timezone) if options.timezone else UTC, log.dated)
        if report:
            name = outcome.spec.name if gearbox else args.log.stem
            page = render_report(outcome, clock, name, args.log.name, version())
            report.write(page.encode(errors="replace"))
    if args.json:
        print_json(_summary(outcome, clock))
    else:
        _print_summary(outcome, clock, [path for path in (args.out, args.report) if path])


def _gearbox(args: argparse.Namespace) -> tuple[GearboxSettings | None, tuple[Path, ...]]:
    if args.config is None:
        if args.gearbox:
            raise UserError("--gearbox needs the settings file that has it. Add -c FILE.")
        return None, ()
    site = load_settings(args.config, unused=("mqtt", "influxdb", "web", "notify", "bus"))
    gearboxes = {gearbox.id: gearbox for gearbox in site.gearbox}
    if args.gearbox is None and len(gearboxes) == 1:
        return site.gearbox[0], site.node.catalogue_files
    if args.gearbox not in gearboxes:
        cause = f'no gearbox "{args.gearbox}"' if args.gearbox else "name one with --gearbox ID"
        raise UserError(f"{args.config}: {cause}. {suggest(args.gearbox or '', gearboxes)}")
    return gearboxes[args.gearbox], site.node.catalogue_files


def _refuse_overwriting(args: argparse.Namespace) -> None:
    taken = {"the log": args.log, "the settings file": args.config}
    for flag, path in (("--out", args.out), ("--report", args.report)):
        for what, other in taken.items():
            if path and other and _same_file(path, other):
                raise UserError(f"{flag} {path} would overwrite {what}. Choose another name.")
        taken[f"the file of {flag}"] = path


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


@contextmanager
def _replacing(path: Path) -> Iterator[BinaryIO]:
    """An earlier file of that name stays until the new one is whole."""
    target = Path(os.path.realpath(path))
    try:
        in_place = path.exists() and not path.is_file()  # such as a pipe
        draft = path if in_place else target.with_name(f".gearmon-{os.urandom(6).hex()}.part")
        file = draft.open("wb")
    except OSError as error:
        raise UserError(f"{path}: cannot be written ({error.strerror}). Check the path.") from None
    try:
        with file:
            yield file
        if not in_place:
            draft.replace(target)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OperationError(f"{path}: could not be written ({error.strerror}).") from None
    finally:
        if not in_place:
            draft.unlink(missing_ok=True)


def _show_progress(stage: str, share: float | None) -> None:
    """None wipes the line."""
    if sys.stderr.isatty():
        line = "" if share is None else f"{stage:9} [{'#' * round(30 * share):.<30}] {share:4.0%}"
        print(f"\r{line:48}\r", end="", file=sys.stderr, flush=True)


def _summary(outcome: Outcome, clock: Clock) -> dict[str, Any]:
    log, watch = outcome.log, outcome.watch
    overall = verdict(findings(outcome, clock))
    return {
        "verdict": f"{overall.title}. {overall.text}".strip(),
        "rows": len(log),
        "rows_skipped": log.remarks.skipped.total(),
        "skipped_reasons": dict(log.remarks.skipped),
        "start": utc(float(log.time_s[0])),
        "end": utc(float(log.time_s[-1])),
        "gaps": log.gap_count,
        "unobserved_hours": round(outcome.gap_hours, 6),
        "max_oil_temp_c": outcome.hottest.value,
        **{name: outcome.last[name] for name in ("run_hours", "oil_hours", "oil_life_used_pct")},
        "alarms": [
            {
                "kind": episode.kind,
                "raised": utc(episode.raised_s),
                "cleared": None if episode.cleared_s is None else utc(episode.cleared_s),
                "severity": episode.severity,
                "message": episode.message,
                "incident": episode.incident,
            }
            for episode in outcome.episodes
        ],
        "pending": watch.pending_at_end,
        "unwatched": watch.unwatched_at_end,
        "unwatched_hours": {kind: round(hours, 6) for kind, hours in watch.unwatched_hours.items()},
        "cautions": outcome.spec.cautions,
        "columns": log.headers,
        "notes": [*outcome.notes, *outcome.spec.notes],
    }


def _print_summary(outcome: Outcome, clock: Clock, written: list[Path]) -> None:
    def show(label: str, text: str) -> None:
        printable = "".join(char if char.isprintable() else " " for char in text)
        lines = textwrap.wrap(printable, 90, break_on_hyphens=False, break_long_words=False)
        print(f"{label:10}" + f"\n{'':10}".join(lines))

    found = findings(outcome, clock)
    overall = verdict(found)
    print(f"{overall.title}.", *textwrap.wrap(overall.text, 100), "", sep="\n")
    for finding in found:
        show(finding.level, f"{finding.title}. {finding.text}")
    print()
    alarms = [f"{kind} {times(len(episodes))}" for kind, episodes in by_kind(outcome).items()]
    show("Alarms", ", ".join(alarms) or "none")
    if sentences := together(outcome, clock):
        counts = (
            counted(len(outcome.episodes), "alarm"),
            counted(len(incidents_of(outcome)), "incident"),
        )
        show("Together", " ".join([f"The {counts[0]} belong to {counts[1]}.", *sentences]))
    show("Period", clock.period(outcome.log.time_s[0], outcome.log.time_s[-1]))
    for label, text in log_facts(outcome):
        show(label, text)
    for note in outcome.notes:
        show("Note", note)
    for path in written:
        show("Written", str(path))
