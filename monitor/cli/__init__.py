"""The `gearmon` command. Each subcommand is a module with `add_arguments` and `run`.

Only the chosen one is imported, so that `run` never pays for the InfluxDB client.
"""

import argparse
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from monitor import version
from monitor.errors import OperationError, UserError

COMMANDS = {
    "demo": "Show it all with a simulated plant; needs no hardware and no service",
    "init": "Write a first settings file from a few answers",
    "check": "Check the settings and show what each gearbox resolves to",
    "probe": "Read a device once and show raw words and every decoding",
    "run": "Run the monitor",
    "bridge": "Carry the monitors' history from MQTT into InfluxDB",
    "status": "Show the running monitor's gearboxes and alarms",
    "ack": "Acknowledge an alarm, with the milder ones of its incident",
    "shelve": "Silence an alarm for a time",
    "oil-change": "Record an oil change, or undo one",
    "relearn": "Learn a gearbox's normal temperature anew, or start its load count anew",
    "backup": "Save the monitor's data to a file",
    "restore": "Put a backup onto this device",
    "notify-test": "Send a test message to everyone in the settings",
    "rating": "Explain a catalogue's thermal rating; list and search models",
    "replay": "Run a recorded log through the monitor's calculations",
    "simulate": "Serve simulated or recorded gearboxes over Modbus",
}


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="gearmon", description="Gearbox condition monitor.")
    parser.add_argument("--version", action="store_true", help="print the version")
    subparsers = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, summary in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=summary, description=f"{summary}.")
        if name == chosen:
            module = importlib.import_module(f"monitor.cli.{name.replace('-', '_')}")
            module.add_arguments(subparser)
            subparser.set_defaults(run=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    # Our arrays are small: BLAS threads would only spin and take memory. Set before numpy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace", line_buffering=True)
    words = list(sys.argv[1:] if argv is None else argv)
    parser = _parser(words[0] if words else None)
    args = parser.parse_args(words)
    if args.command is None:
        print(f"gearmon {version()}" if args.version else parser.format_help().rstrip())
        return 0 if args.version else 2
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    try:
        return int(args.run(args) or 0)
    except (UserError, OperationError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, UserError) else 1
    except KeyboardInterrupt:
        return 1
    except BrokenPipeError:
        # The reader left, as `head` does. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
