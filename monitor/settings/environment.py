"""The settings that GEARMON_SECTION__KEY variables override."""

import os
from typing import Any

from monitor.errors import UserError, suggest
from monitor.settings.site import Sections

PREFIX, SEPARATOR = "GEARMON_", "__"


def overrides() -> dict[str, Any]:
    # Compose passes a variable that is not set as an empty one.
    names = [name.upper() for name, value in os.environ.items() if value]
    names = [name for name in names if name.startswith(PREFIX) and SEPARATOR in name]
    for name in names:
        section = name.removeprefix(PREFIX).partition(SEPARATOR)[0].lower()
        if section not in Sections.model_fields:
            remedy = suggest(section, Sections.model_fields)
            raise UserError(f'{name}: the environment cannot set "{section}". {remedy}')
    return _read_variables() if names else {}


def variable_for(location: tuple[int | str, ...]) -> str | None:
    """The variable that sets this place in the settings, if there is one."""
    name = PREFIX + SEPARATOR.join(map(str, location)).upper()
    return name if os.environ.get(name) else None


def _read_variables() -> dict[str, Any]:
    # Imported here since it takes 3 MiB, which a site without variables can keep.
    from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

    class Typed(Sections, BaseSettings):
        """Gives the variables their types, so that a password of digits stays text."""

        model_config = SettingsConfigDict(
            env_prefix=PREFIX, env_nested_delimiter=SEPARATOR, env_ignore_empty=True
        )

    try:
        return EnvSettingsSource(Typed)()
    except SettingsError as error:
        raise UserError(f'{PREFIX}…: {error}. Write a list as JSON: ["a", "b"].') from None
