"""gearmon oil-change"""

import argparse

from monitor.cli.remote import add_command_flags, send


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_command_flags(parser)
    parser.add_argument("--undo", action="store_true", help="take back the last recorded change")


def run(args: argparse.Namespace) -> None:
    send(args, "undo_oil_change" if args.undo else "oil_change")
