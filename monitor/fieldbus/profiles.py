"""Device profiles: register lists as data files, ours in devices/ and the user's own."""

from collections.abc import Iterable
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from monitor.errors import UserError
from monitor.fieldbus.quantities import TEMPERATURES
from monitor.settings.base import Section
from monitor.settings.load import validate
from monitor.settings.signal import SignalSettings
from monitor.settings.wiring import SignalsSettings
from monitor.textfile import read_toml


class Profile(Section):
    format: Literal[1] = Field(1, description="The version of this file format.")
    name: str | None = Field(None, description="For `profile`; the file's name by default.")
    description: str = Field("", description="The device, for people.")
    tried_on_hardware: bool = Field(False, description="Until it is, `check` says so.")
    channels: int = Field(1, ge=1, description="How many like inputs the device has.")
    channel_step: int = Field(0, ge=0, description="Addresses from one channel to the next.")
    signals: SignalsSettings = Field(description="As in a gearbox; for the first channel.")

    @model_validator(mode="after")
    def _describes_one_device(self) -> Self:
        if not self.signals.given():
            raise ValueError("the profile has no signal. Add them under [signals].")
        if self.channels > 1 and not self.channel_step:
            raise ValueError("several channels need channel_step, their distance in addresses.")
        for name, signal in self.signals.given().items():
            if signal.profile or signal.bus or signal.unit is not None:
                raise ValueError(f"{name}: bus, unit and profile belong in the settings file.")
        return self

    def line(self, name: str, channel: int | None) -> SignalSettings:
        """Where the device has the signal. Raises ValueError."""
        signals = self.signals.given()
        signal = signals.get(name)
        if signal is None and name in TEMPERATURES and self.channels > 1:
            # Any input of a temperature module can measure either the oil or the air.
            signal = next((signals[other] for other in TEMPERATURES if other in signals), None)
        if signal is None:
            raise ValueError(f"the profile has no {name}, only {', '.join(signals)}.")
        if channel is None and self.channels > 1:
            raise ValueError(f"the device has {self.channels} inputs. Add one, like channel = 1.")
        table, address = signal.location
        address += ((channel or 1) - 1) * self.channel_step
        if (channel or 1) > self.channels or address + signal.words > 65536:
            raise ValueError(f"the device has no channel {channel}; its last is {self.channels}.")
        return signal.model_copy(
            update={"table": table, "address": address, "manual_register": None}
        )


def load_profiles(files: Iterable[Path] = ()) -> dict[str, Profile]:
    """By name, in small letters. A user's profile replaces ours of the same name."""
    shipped = _load(sorted(Path(__file__).with_name("devices").glob("*.toml")))
    return shipped | _load(files)


def _load(files: Iterable[Path]) -> dict[str, Profile]:
    profiles = {}
    for path in files:
        profile = validate(Profile, read_toml(path), str(path))
        name = (profile.name or path.stem).strip().lower()
        if name in profiles:
            raise UserError(f'{path}: another profile is named "{name}" too. Rename one.')
        profiles[name] = profile
    return profiles
