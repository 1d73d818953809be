"""gearmon relearn"""

import argparse

from monitor.cli.remote import add_command_flags, send


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--load",
        action="store_true",
        help="start the load spectrum and the rated life anew, in place of the temperatures",
    )
    add_command_flags(parser)


def run(args: argparse.Namespace) -> None:
    send(args, "relearn_load" if args.load else "relearn")
