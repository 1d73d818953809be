"""`gearmon simulate`: a Modbus server with simulated or recorded gearboxes."""

import argparse
import asyncio
import os
import re
from pathlib import Path

from monitor.cli import common
from monitor.cli.log_flags import add_log_flags, log_options
from monitor.errors import OperationError, UserError, suggest
from monitor.logs.reader import read_log
from monitor.settings.load import validate
from monitor.textfile import read_toml
from simulator.devices import ScenarioError
from simulator.plant import Plant
from simulator.recording import Recording
from simulator.scenario import MAX_GEARBOXES, SHIPPED, Scenario, shipped
from simulator.server import Listen, Simulation, serve
from simulator.tomltext import toml_text

MAX_SPEED = 100_000
_OURS = "# Written by `gearmon simulate`, which replaces this file while this line is its first.\n"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    what = parser.add_mutually_exclusive_group()
    what.add_argument("name", nargs="?", metavar="SCENARIO", help="a name or a file (healthy)")
    what.add_argument("--scenario", help="the same, as a flag")
    what.add_argument("--list", action="store_true", help="list the scenarios that come with it")
    what.add_argument("--log", type=Path, help="serve a recorded log, read as `replay` reads it")
    parser.add_argument(
        "--speed", type=common.number, default=1.0, help="simulated seconds per second (1)"
    )
    parser.add_argument("--count", type=int, help="copy the gearboxes until there are this many")
    parser.add_argument("--seed", type=int, help="replaces the scenario's")
    parser.add_argument(
        "--write-settings", type=Path, metavar="FILE", help="write matching settings for `run`"
    )

    where = parser.add_argument_group("where to serve")
    where.add_argument("--host", default="127.0.0.1", help="the address to listen on (127.0.0.1)")
    where.add_argument("--port", type=int, default=5020, help="0 picks a free one (5020)")
    line = where.add_mutually_exclusive_group()
    line.add_argument("--rtu", action="store_true", help="speak RTU over TCP")
    line.add_argument("--serial", metavar="DEVICE", help="speak RTU on this serial port")
    line.add_argument("--pty", type=Path, metavar="PATH", help="make a virtual serial port there")
    where.add_argument("--baud", type=int, default=9600, help="of the serial port (9600)")
    where.add_argument("--parity", type=str.upper, choices=["N", "E", "O"], default="N", help="(N)")

    parser.add_argument("--loop", action="store_true", help="start a log again at its end")
    add_log_flags(parser)


def run(args: argparse.Namespace) -> None:
    if args.list:
        for name in SHIPPED:
            print(f"{name:16}{shipped(name).description}")
        return
    _check_flags(args)
    source: Plant | Recording
    if args.log:
        place, source = str(args.log), _recording(args)
        scenario = source.scenario("recorded")
    else:
        place = args.scenario or args.name or "healthy"
        scenario = _scenario(place, args)
        source = Plant(scenario)
    listen = Listen(args.host, args.port, args.rtu, args.serial, args.pty, args.baud, args.parity)

    async def service(stop: asyncio.Event) -> None:
        async with serve(scenario, source, listen, args.speed) as simulation:
            if args.write_settings:
                _write_settings(args.write_settings, simulation)
            print(_announcement(place, simulation, args.speed))
            simulation.clock.add_done_callback(lambda _: stop.set())
            await stop.wait()
        counts = sorted(simulation.function_codes.items())
        received = ", ".join(f"{code}: {count}" for code, count in counts) or "none"
        print(f"{'The log has ended' if source.ended else 'Stopped'}. Function codes: {received}.")

    try:
        common.serve(service)
    except ScenarioError as error:
        raise UserError(f"{place}: {error}") from None
    except BrokenPipeError:
        raise
    except OSError as error:
        raise OperationError(_port_problem(error, listen)) from None


def _check_flags(args: argparse.Namespace) -> None:
    for flag, lowest, highest in (
        ("speed", 0.001, MAX_SPEED),
        ("count", 1, MAX_GEARBOXES),
        ("seed", 0, 2**63 - 1),
        ("port", 0, 65530),
        ("baud", 50, 4_000_000),
    ):
        value = getattr(args, flag)
        if value is not None and not lowest <= value <= highest:
            raise UserError(f"--{flag} {value} is out of range. Give {lowest} to {highest}.")
    if args.log and (args.count, args.seed) != (None, None):
        raise UserError("--count and --seed are for a scenario. Leave them out with --log.")
    if args.loop and not args.log:
        raise UserError("--loop is for a log. Add --log FILE, or leave it out.")
    if not re.fullmatch(r"[\w:%-]{1,63}(\.[\w-]{1,63})*", args.host, re.ASCII):
        raise UserError("--host is no name or address. Write it like 127.0.0.1.")
    if args.pty and args.parity != "N":
        raise UserError("--parity: a virtual serial port has none. Leave it out.")


def _scenario(name: str, args: argparse.Namespace) -> Scenario:
    path = Path(name)
    spelt = name.lower().replace("_", "-").replace(" ", "-")
    if not path.is_file() and spelt in SHIPPED:
        path = SHIPPED[spelt]
    elif not path.exists() and name == path.stem:
        raise UserError(f'There is no scenario or file "{name}". {suggest(name, SHIPPED)}')
    data = read_toml(path)
    if args.seed is not None:
        data["seed"] = args.seed
    scenario = validate(Scenario, data, name)
    return scenario.with_count(args.count) if args.count else scenario


def _recording(args: argparse.Namespace) -> Recording:
    log = read_log(args.log, log_options(args))
    return Recording(log.time_s, log.signals, args.loop)


def _write_settings(path: Path, simulation: Simulation) -> None:
    try:
        if (
            path.is_file()
            and path.stat().st_size
            and not path.read_bytes().startswith(_OURS.encode())
        ):
            raise UserError(f"{path} is not the simulator's, so it stays. Name another file.")
        path.write_text(f"{_OURS}\n{toml_text(simulation.settings())}", encoding="utf-8")
    except OSError as error:
        raise UserError(f"{path}: cannot be written ({error.strerror}). Check the path.") from None


def _announcement(place: str, simulation: Simulation, speed: float) -> str:
    gearboxes = simulation.settings()["gearbox"]
    served = (
        ", ".join(f"{gearbox['id']} (unit {gearbox['unit']})" for gearbox in gearboxes)
        if len(gearboxes) <= 6
        else f"{len(gearboxes)} gearboxes"
    )
    urls = " ".join(simulation.urls)
    return f"Serving {place} at {urls} at {speed:g} × real time: {served}. Ctrl-C stops it."


def _port_problem(error: OSError, listen: Listen) -> str:
    cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror or error
    if listen.on_serial_line:
        return f"Cannot serve on {listen.serial or listen.pty}: {cause}. Check the flags."
    return (
        f"Cannot listen on {listen.host}:{listen.port}: {cause}. Choose another --port or --host."
    )
