"""The flags of the commands that read a recorded log."""

import argparse

from monitor.errors import UserError, suggest
from monitor.logs.numbers import MARKS
from monitor.logs.options import LogOptions
from monitor.logs.stamps import DATE_ORDERS
from monitor.logs.words import NAMES, TIME_UNITS_S


def _pair(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f'"{text}" lacks its "=", as in oil_temp_c="Oil temp".')
    return name.strip(), value


def add_log_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading the log", "Needed only where the file leaves doubt.")
    add.add_argument(
        "--column",
        type=_pair,
        action="append",
        default=[],
        metavar="SIGNAL=HEADER",
        help=f"which column holds a signal, by header or as #3; repeat it for {', '.join(NAMES)}",
    )
    add.add_argument("--timezone", metavar="ZONE", help="of times that name none (UTC)")
    add.add_argument("--date-order", type=str.lower, choices=DATE_ORDERS, help="of 01/02/2024")
    add.add_argument("--time-unit", choices=TIME_UNITS_S, help="of times that are plain numbers")
    add.add_argument("--decimal", choices=MARKS, help="the decimal mark, for 1.234 or 1,234")
    add.add_argument("--encoding", metavar="NAME", help="the code page, such as cp1251")
    add.add_argument("--sheet", metavar="NAME", help="the sheet of an .xlsx workbook")
    add.add_argument(
        "--where",
        type=_pair,
        action="append",
        default=[],
        metavar="HEADER=TEXT",
        help="read only the rows with this text, where a log holds several gearboxes",
    )


def log_options(args: argparse.Namespace) -> LogOptions:
    columns: dict[str, str] = {}
    for name, header in args.column:
        role = name.lower()
        if role not in NAMES:
            raise UserError(f'--column: there is no signal "{name}". {suggest(name, NAMES)}')
        if role == "time" and "time" in columns and "date" not in columns:
            columns["date"] = columns.pop("time")
        if columns.setdefault(role, header) != header:
            raise UserError(f"--column: {role} is given twice. Keep one.")
    return LogOptions(
        columns=columns,
        where=dict(args.where),
        timezone=args.timezone,
        date_order=args.date_order,
        time_unit=args.time_unit,
        decimal=args.decimal,
        encoding=args.encoding,
        sheet=args.sheet,
    )
