"""gearmon backup"""

import argparse
import time
from pathlib import Path
from typing import Literal

from monitor.cli.common import add_config, add_json, login_name, print_json
from monitor.errors import UserError
from monitor.records import utc
from monitor.settings.load import load_settings
from monitor.settings.site import Site
from monitor.store.backup import BackupRecord, back_up
from monitor.store.folder import Folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "file", nargs="?", type=Path, help="a new file, or a folder for it (default: this folder)"
    )
    where.add_argument("-o", "--out", type=Path, metavar="FILE", help="the same as `file`")
    parser.add_argument("--replace", action="store_true", help="overwrite a file of that name")
    add_backup_flags(parser)


def add_backup_flags(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--by", metavar="NAME", help="who does it (default: your login name)")
    add_config(parser)
    add_json(parser)


def begin(
    args: argparse.Namespace, action: Literal["backup", "restore"]
) -> tuple[Site, BackupRecord]:
    site = load_settings(args.config, unused=("mqtt", "influxdb", "notify", "web"))
    by = (args.by or login_name()).encode(errors="replace").decode()
    return site, BackupRecord(action=action, time=utc(time.time()), by=by, node=site.node.name)


def run(args: argparse.Namespace) -> None:
    site, record = begin(args, "backup")
    target = args.file or args.out or Path()
    if target.is_dir():
        target /= f"gearmon-{record.node}-{record.time:%Y%m%dT%H%M%SZ}.backup"
    folder = Folder(site.node.data_dir)
    if not target.parent.is_dir():
        raise UserError(f"{target.parent}: there is no such folder. Create it, or name another.")
    if folder.owns(target) or (target.exists() and not target.is_file()):
        raise UserError(f"{target}: a backup cannot take its place. Name another file.")
    if target.exists() and not args.replace:
        raise UserError(f"{target}: exists already. Name another file, or add --replace.")
    saved = back_up(folder, target, record)
    size = target.stat().st_size
    if args.json:
        facts = {"time": record.time, "by": record.by, "gearboxes": saved.gearbox_ids}
        print_json({"file": str(target), "bytes": size, **facts})
    else:
        print(f"Saved {len(saved.gearbox_ids)} gearbox(es) to {target} ({size / 1e3:,.0f} kB).")
        print(f"It holds no settings: keep a copy of {args.config} with it.")
