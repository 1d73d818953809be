"""gearmon restore"""

import argparse
import os
from pathlib import Path

from monitor.cli.backup import add_backup_flags, begin
from monitor.cli.common import print_json
from monitor.errors import UserError
from monitor.records import iso
from monitor.store.backup import restore
from monitor.store.folder import Folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, help="a file from `gearmon backup`")
    parser.add_argument(
        "--replace", action="store_true", help="set aside the data that this device has already"
    )
    add_backup_flags(parser)


def run(args: argparse.Namespace) -> None:
    site, record = begin(args, "restore")
    folder = Folder(site.node.data_dir)
    if not (args.file.is_file() and os.access(args.file, os.R_OK)):
        raise UserError(f"{args.file}: is no file that can be read. Check the path.")
    if args.file.resolve() == folder.store.resolve():
        raise UserError(f"{args.file}: is the store itself. Name a file from `gearmon backup`.")
    saved, origin, aside = restore(folder, args.file, record, replace=args.replace)
    wanted = [gearbox.id for gearbox in site.gearbox]
    notes = []
    if origin:
        notes.append(f"Made on {origin.node} by {origin.by}, {iso(origin.time.timestamp())}.")
    if new := [gearbox for gearbox in wanted if gearbox not in saved.gearbox_ids]:
        notes.append(f"Not in the backup, so starting from the settings: {', '.join(new)}.")
    if unused := [gearbox for gearbox in saved.gearbox_ids if gearbox not in wanted]:
        notes.append(f"Kept, though not in the settings: {', '.join(unused)}.")
    if aside:
        notes.append(f"The data that was here is kept as {aside}.")
    if args.json:
        print_json({"gearboxes": saved.gearbox_ids, "backup": origin, "notes": notes})
    else:
        print(f"Restored {len(saved.gearbox_ids)} gearbox(es) to {folder.path}.", *notes, sep="\n")
