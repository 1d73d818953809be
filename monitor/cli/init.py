"""`gearmon init`: a first settings file from a few answers."""

import argparse
import re
import shlex
import sys
import tomllib
from collections.abc import Callable
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from monitor.cli.common import number
from monitor.errors import UserError
from monitor.fieldbus.wiring import resolve_wiring
from monitor.resolve import resolve_gearboxes
from monitor.settings.load import validate
from monitor.settings.site import Site
from simulator.tomltext import toml_text

Answers = dict[str, Any]

_SIGNAL_FORM = 'Give address, type and scale, like "0 int16 0.1", or the line from `gearmon probe`.'
_SIGNALS = {
    "oil_temp": "oil_temp_c",
    "power": "power_kw",
    "speed": "speed_rpm",
    "ambient_sensor": "ambient_c",
}
_HEAD = """\
# gearmon's settings. After each change: gearmon check --live -c FILE
# For another gearbox, repeat all from [[gearbox]] on, with another id.

"""


def _signal(text: str) -> dict[str, Any]:
    """
    >>> _signal("40011, float32, CDAB"), _signal("oil_temp_c = { address = 3 }")
    ({'register': 40011, 'type': 'float32', 'order': 'CDAB'}, {'address': 3})
    """
    if "{" in text:
        try:
            return dict(tomllib.loads(f"line = {text[text.index('{') :]}")["line"])
        except tomllib.TOMLDecodeError:
            raise ValueError(f"that line is not complete. {_SIGNAL_FORM}") from None
    place, *words = re.findall(r"(?<![\w.])-?0,\d+|[^\s:;,]+", text) or [text]
    if not re.fullmatch(r"[0-9]+|0x[0-9a-fA-F]+", place):
        raise ValueError(f"{place!r} is no address. {_SIGNAL_FORM}")
    from_manual = re.fullmatch(r"[34]\d{4,5}", place)
    signal: dict[str, Any] = {
        "register" if from_manual else "address": int(place, 16 if "x" in place else 10)
    }
    for word in words:
        if word.lower() in ("holding", "input"):
            key, value = "table", word.lower()
        elif sorted(word.upper()) == list("ABCD"):
            key, value = "order", word.upper()
        else:
            key, value = ("type" if word[0].isalpha() else "scale"), word
        if key in signal:
            raise ValueError(f"{word!r} is one word too many. {_SIGNAL_FORM}")
        signal[key] = number(value) if key == "scale" else value
    return signal


def _oil_change(text: str) -> date | None:
    if text.lower() in ("new", "never"):
        return None
    try:
        day = date.fromisoformat(re.sub(r"^(\d\d)\.(\d\d)\.(\d{4})$", r"\3-\2-\1", text))
    except ValueError:
        raise ValueError(f'{text!r} is no date. Write it like 2025-03-31, or "new".') from None
    if day > datetime.now(UTC).astimezone().date():
        raise ValueError(f"{day} lies in the future. Check it, and this device's clock.")
    return day


def _unit(text: str) -> int:
    if not text.isdecimal():
        raise ValueError(f"{text!r} is no Modbus address. Give a whole number, such as 1.")
    return int(text)


class Question(NamedTuple):
    name: str
    prompt: str
    parse: Callable[[str], Any] = str
    default: str | None = ""  # None: it must be answered

    @property
    def flag(self) -> str:
        return f"--{self.name.replace('_', '-')}"


QUESTIONS = (
    Question("id", "A short id for the gearbox, which its history hangs on", default="gearbox-1"),
    Question("name", "Its name, for people"),
    Question("model", "The model on its nameplate, like PD 113 S3"),
    Question("ratio", "The ratio on its nameplate", number),
    Question("oil", "Its oil, mineral or synthetic", str.lower, "mineral"),
    Question(
        "last_oil_change",
        'The last oil change, like 2025-03-31, or "new" for a new gearbox',
        _oil_change,
        None,
    ),
    Question("oil_hours", "Hours run since that change, roughly", number, None),
    Question("url", "The device, as tcp://HOST:502 or rtu:///dev/ttyUSB0?baud=9600", default=None),
    Question("unit", "Its Modbus address", _unit, "1"),
    Question(
        "oil_temp",
        'Oil temperature in °C: address, type and scale, like "0 int16 0.1" or "40011 float32"',
        _signal,
        None,
    ),
    Question("power", "Shaft power in kW, likewise", _signal),
    Question("speed", "Input speed in rpm, likewise", _signal),
    Question("ambient_sensor", "Ambient temperature in °C, likewise", _signal),
    Question("ambient", "With no such sensor, the warmest air around it in °C", number),
    Question("mqtt_host", "The MQTT broker, if there is one"),
    Question("node", "This monitor's name", default="edge-1"),
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    target = parser.add_mutually_exclusive_group()
    target.add_argument("file", nargs="?", type=Path, help="the file to write (site.toml)")
    target.add_argument("-c", "--config", type=Path, metavar="FILE", help="the same, as a flag")
    for question in QUESTIONS:
        default = f" ({question.default})" if question.default else ""
        parser.add_argument(question.flag, metavar="TEXT", help=question.prompt + default)
    parser.epilog = "It asks nothing if --last-oil-change, --url and --oil-temp are given."


def run(args: argparse.Namespace) -> None:
    path: Path = args.config or args.file or Path("site.toml")
    if path.exists() or path.is_symlink():
        raise UserError(
            f"{path} exists already, and stays as it is. Edit it, or name another file."
        )
    if not path.parent.is_dir():
        raise UserError(f"{path}: there is no folder {path.parent}. Create it first.")
    text = _HEAD + toml_text(_settings(_gather(args), path))
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise UserError(f"{path}: cannot be written ({error.strerror}). Check the path.") from None
    quoted = shlex.quote(str(path))
    print(f"Wrote {path}. Compare its readings with the gauges, then start the monitor:")
    print(f"  gearmon check --live -c {quoted}\n  gearmon run -c {quoted}")


def _gather(args: argparse.Namespace) -> Answers:
    may_ask = None in (args.last_oil_change, args.url, args.oil_temp)
    if may_ask and sys.stdin.isatty():
        print("Enter takes what stands in brackets. Addresses count from 0, or from 40001.")
    answers: Answers = {}
    for question in QUESTIONS:
        given = getattr(args, question.name)
        if given is not None:
            answers = _with_answer(answers, question, given)
        elif question.name == "oil_hours" and not answers["last_oil_change"]:
            continue
        elif may_ask and not (question.name == "ambient" and "ambient_sensor" in answers):
            answers = _ask(answers, question)
        else:
            answers = _with_answer(answers, question, "")
    return answers


def _ask(answers: Answers, question: Question) -> Answers:
    default = "" if question.default is None else f" [{question.default or 'none'}]"
    while True:
        try:
            return _with_answer(answers, question, input(f"{question.prompt}{default}: "))
        except EOFError:
            print()
            return _with_answer(answers, question, "")
        except UserError as error:
            # Piped answers would slip by one line each.
            if not sys.stdin.isatty():
                raise
            print(error)


def _with_answer(answers: Answers, question: Question, text: str) -> Answers:
    """Each answer is checked by the monitor's own rules, together with those before it."""
    text = text.strip()
    if not text and question.default is None:
        raise UserError(f"{question.flag} is needed. {question.prompt}.")
    if question.default == "" and text.lower() in ("", "none"):
        return answers
    try:
        text.encode()
        answers = answers | {question.name: question.parse(text or str(question.default))}
    except UnicodeError:
        raise UserError(
            f"{question.flag}: not UTF-8 text. Check the terminal's encoding."
        ) from None
    except (ValueError, argparse.ArgumentTypeError) as error:
        raise UserError(f"{question.flag}: {error}") from None
    stand_ins = {"id": "a", "url": "tcp://plc", "unit": 1, "oil_temp": _signal("0 int16")}
    site = validate(Site, _settings(stand_ins | {"oil_hours": 0} | answers, Path()), question.flag)
    resolve_gearboxes(site.gearbox, resolve_wiring(site).signals, place=question.flag)
    return answers


def _settings(answers: Answers, path: Path) -> dict[str, Any]:
    gearbox = {
        name: answers[name]
        for name in ("id", "name", "model", "ratio", "oil", "last_oil_change", "oil_hours", "unit")
        if answers.get(name) is not None
    }
    if "ambient" in answers:
        gearbox["ambient_c"] = answers["ambient"]
    gearbox["bus"] = "bus-1"
    gearbox["signals"] = {
        signal: answers[name] for name, signal in _SIGNALS.items() if name in answers
    }
    # The systemd unit can write nowhere else.
    data_dir = "/var/lib/gearmon" if path.absolute().is_relative_to("/etc") else "data"
    return {
        "node": {"name": answers.get("node", "edge-1"), "data_dir": data_dir},
        **({"mqtt": {"host": answers["mqtt_host"]}} if "mqtt_host" in answers else {}),
        "bus": [{"name": "bus-1", "url": answers["url"]}],
        "gearbox": [gearbox],
    }
