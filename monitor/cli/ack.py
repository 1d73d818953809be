"""gearmon ack"""

import argparse

from monitor.cli.remote import add_command_flags, send


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_command_flags(parser)
    parser.add_argument("kind", nargs="?", help="such as oil_temp_high (default: all its alarms)")


def run(args: argparse.Namespace) -> None:
    send(args, "ack", kind=args.kind)
