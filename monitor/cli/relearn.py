"""gearmon relearn"""

import argparse

from monitor.cli.remote import add_command_flags, send


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_command_flags(parser)


def run(args: argparse.Namespace) -> None:
    send(args, "relearn")
