"""gearmon shelve"""

import argparse
import re

from monitor.cli.remote import add_command_flags, send

_UNITS_S = {"s": 1, "m": 60, "min": 60, "h": 3600, "d": 86400}


def duration_s(text: str) -> float:
    """
    >>> duration_s("1,5 h")
    5400.0
    """
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?) *([a-z]+)", text.strip().lower())
    if not match or match[2] not in _UNITS_S:
        raise argparse.ArgumentTypeError(f"{text!r} is no duration. Write 30min, 8h or 2d.")
    return float(match[1].replace(",", ".")) * _UNITS_S[match[2]]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_command_flags(parser)
    parser.add_argument("kind", help="such as sensor_fault")
    how = parser.add_mutually_exclusive_group(required=True)
    how.add_argument(
        "--for", dest="duration_s", type=duration_s, metavar="TIME", help="such as 30min, 8h or 2d"
    )
    how.add_argument("--undo", action="store_true", help="end the shelving now")


def run(args: argparse.Namespace) -> None:
    send(args, "unshelve" if args.undo else "shelve", kind=args.kind, duration_s=args.duration_s)
