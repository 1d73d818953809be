"""Reads the settings file, lays the environment over it, and validates the result."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from monitor.errors import UserError
from monitor.settings.environment import overrides, variable_for
from monitor.settings.problems import describe
from monitor.settings.site import Site
from monitor.textfile import read_toml

Model = TypeVar("Model", bound=BaseModel)


def validate(
    model: type[Model],
    data: Any,
    place: str,
    folder: Path = Path(),
    copies: Mapping[Path, Path] | None = None,
) -> Model:
    """`data` as a `model`, or a UserError that starts with `place`."""
    try:
        return model.model_validate(data, context={"folder": folder, "copies": copies})
    except ValidationError as invalid:
        errors = invalid.errors()
        raise UserError(describe(errors, model, data, [place] * len(errors))) from None


def load_settings(
    path: Path, unused: Collection[str] = (), copies: Mapping[Path, Path] | None = None
) -> Site:
    """In the `unused` sections only a misspelt key is an error.

    So the monitor and the bridge can share one file, each without the other's secrets.
    A file that has an entry in `copies` is read from there, and relative paths keep their meaning.
    """
    copies = copies or {}
    data = _merged({"node": {}, **read_toml(copies.get(path, path))}, overrides())
    _hand_alarms_down(data)
    try:
        site = Site.model_validate(data, context={"folder": path.parent, "copies": copies})
    except ValidationError as invalid:
        errors = [error for error in invalid.errors() if _matters(error, unused, data)]
        if errors:
            places = [variable_for(error["loc"]) or str(path) for error in errors]
            raise UserError(describe(errors, Site, data, places)) from None
        used = {name: section for name, section in data.items() if name not in unused}
        site = validate(Site, used, str(path), path.parent, copies)
    site._path = path
    return site


def default_settings() -> Site:
    """Those of the environment alone, for a command that was given no file."""
    return validate(Site, overrides(), "the environment")


def _merged(base: Any, override: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(override, dict)):
        return override
    return base | {key: _merged(base.get(key), value) for key, value in override.items()}


def _hand_alarms_down(data: dict[str, Any]) -> None:
    """A gearbox takes the site's [alarms], but for the numbers that it sets itself."""
    if "alarms" in data and isinstance(data.get("gearbox"), list):
        for gearbox in data["gearbox"]:
            if isinstance(gearbox, dict):
                gearbox["alarms"] = _merged(data["alarms"], gearbox.get("alarms", {}))


def _matters(error: ErrorDetails, unused: Collection[str], data: dict[str, Any]) -> bool:
    location = error["loc"]
    if location[:1] == ("gearbox",) and location[2:3] == ("alarms",) and "alarms" in data:
        handed_down: Any = data["alarms"]
        for key in location[3:]:
            handed_down = handed_down.get(key) if isinstance(handed_down, dict) else None
        if handed_down is error["input"]:
            return False  # said once, under [alarms]
    return not location or location[0] not in unused or error["type"] == "extra_forbidden"
