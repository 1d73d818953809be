"""What every section of the settings shares."""

import re
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    ValidationInfo,
    field_validator,
    model_validator,
)


class Section(BaseModel):
    """A ValueError raised in a validator reaches the user after the place, so word it for them."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        hide_input_in_errors=True,
        defer_build=True,
    )

    @field_validator("*", mode="before")
    @classmethod
    def _switch_is_no_number(cls, value: Any, info: ValidationInfo) -> Any:
        # Pydantic would read `true` as 1.
        if isinstance(value, bool):
            annotation = cls.model_fields[info.field_name or ""].annotation
            if "bool" not in str(annotation):
                raise ValueError("true or false makes no sense here. Give a value.")
        return value


class SharedSection(Section):
    """Gearboxes that say the same get the same object, which saves 10 MiB in a thousand."""

    @model_validator(mode="wrap")
    @classmethod
    def _once(cls, data: Any, build: ModelWrapValidatorHandler[Self], info: ValidationInfo) -> Self:
        built: dict[tuple[type, str], Self] = (info.context or {}).setdefault("built", {})
        if (key := (cls, repr(data))) not in built:
            built[key] = build(data)
        return built[key]


def _fit_for_topic(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}", name):
        raise ValueError(
            f"{name!r} is unfit for an MQTT topic. Use up to 64 of a-z, A-Z, 0-9, '-', '_' and "
            "'.', starting with a letter or digit."
        )
    return name


def _beside_settings(path: Path, info: ValidationInfo) -> Path:
    context = info.context or {}
    whole: Path = context.get("folder", Path()) / path.expanduser()
    copies: dict[Path, Path] = context.get("copies") or {}
    return copies.get(whole, whole)


TopicName = Annotated[str, AfterValidator(_fit_for_topic)]
# A relative path starts at the settings file's folder.
SitePath = Annotated[Path, AfterValidator(_beside_settings)]
