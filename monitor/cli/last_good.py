"""Keeps the settings that a start has worked with, and goes back to them when asked."""

import logging
import os
import textwrap
from pathlib import Path

from monitor.cli.copy_place import leave_pointers, same_place
from monitor.cli.plant import Plant, load_plant, resolve_plant
from monitor.cli.settings_copy import find_copy, named_files, read_file, remove_copy, save_copy
from monitor.errors import UserError
from monitor.store.folder import Folder

log = logging.getLogger(__name__)

RUNS_ON_COPY = "The settings are wrong, so the monitor runs on the last good ones"
_MAX_CAUSE_LENGTH = 500


class LastGood:
    def __init__(self, settings: Path) -> None:
        self._settings = settings
        self._copy = find_copy(settings)
        self._files: dict[Path, bytes] = {}

    def load(self) -> Plant:
        """The files are read now, since they may be edited before the first poll is done."""
        before = read_file(self._settings)
        plant = load_plant(self._settings)
        if before is not None and before == read_file(self._settings):
            self._files = named_files(plant.site) | {self._settings.absolute(): before}
        return plant

    def check_data_dir(self, plant: Plant) -> None:
        """The store takes a folder that it cannot make for a failing disk, and runs without one.

        If the folder is new in the settings, a typing error is the likelier cause.
        """
        data_dir = plant.site.node.data_dir
        if not self._copy or same_place(data_dir, self._copy.data_dir):
            return
        try:
            data_dir.mkdir(parents=True, exist_ok=True)
            cause = None if os.access(data_dir, os.W_OK) else "it cannot be written"
        except OSError as error:
            cause = error.strerror
        if cause:
            raise UserError(
                f"{self._settings}, [node]: data_dir {data_dir} cannot be used ({cause}). It was "
                f"{self._copy.data_dir} before."
            )

    def warn_of_empty_data_dir(self, plant: Plant) -> None:
        data_dir = plant.site.node.data_dir
        old = self._copy.data_dir if self._copy else data_dir
        if Folder(old).store_bytes() and not Folder(data_dir).store_bytes():
            log.warning(
                "data_dir is now %s, which has no data, so the counters start anew. The earlier "
                "data is still in %s. If that is a mistake, correct data_dir and restart.",
                data_dir,
                old,
            )

    def keep(self, plant: Plant) -> None:
        """Call it once the plant from `load` has been polled."""
        if not self._files:
            return
        data_dir = plant.site.node.data_dir
        try:
            save_copy(plant.site, self._files)
        except (OSError, ValueError) as error:
            log.warning("No copy of these settings could be kept for --last-good: %s.", error)
            return
        self._files = {}
        if not leave_pointers(self._settings, data_dir):
            log.warning(
                "--last-good finds its copy only while data_dir can be read from the settings. "
                "Set GEARMON_NODE__DATA_DIR=%s to be safe.",
                data_dir.absolute(),
            )
        if self._copy and not same_place(self._copy.data_dir, data_dir):
            remove_copy(self._copy)

    def fall_back(self, error: Exception) -> tuple[Plant, str]:
        """The last plant that worked, and the problem to report for as long as it runs."""
        cause = str(error)
        if not isinstance(error, UserError):
            log.error("The start failed in an unexpected way.", exc_info=error)
            cause = f"{self._settings}: the start failed ({type(error).__name__}). See the log."
        if not self._copy:
            raise UserError(f"{cause}\nThere is no copy of earlier settings that worked.")
        try:
            plant = resolve_plant(self._copy.load(unused=("influxdb",)))
        except UserError as second:
            raise UserError(f"{cause}\nThe last good settings fail too: {second}") from None
        log.error("%s", cause)
        log.warning("%s: %s", RUNS_ON_COPY, self._copy.path)
        return plant, (
            f"{RUNS_ON_COPY}, from {self._copy.index.saved:%Y-%m-%d %H:%M} UTC. Later changes are "
            "not in force. Correct the settings, run `gearmon check`, and restart the monitor. "
            f"The cause: {textwrap.shorten(cause, _MAX_CAUSE_LENGTH, placeholder=' …')}"
        )
