"""What every table of a scenario file shares."""

import re
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, field_validator

Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Signals = dict[str, Floats]

HOUR_S = 3600.0
DAY_S = 24 * HOUR_S
_UNITS_S = {"s": 1.0, "min": 60.0, "h": HOUR_S, "d": DAY_S}
_LONGEST_S = 3650 * DAY_S


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _only_switches_are_true_or_false(cls, value: Any, info: ValidationInfo) -> Any:
        if (
            isinstance(value, bool)
            and cls.model_fields[str(info.field_name)].annotation is not bool
        ):
            raise ValueError("true or false is no value for this. Give a number or text.")
        return value


def seconds(duration: Any) -> Any:
    """
    >>> seconds("1.5 h"), seconds("-2min"), seconds(30)
    (5400.0, -120.0, 30)
    """
    if isinstance(duration, int | float) and not isinstance(duration, bool):
        return duration
    if parts := re.fullmatch(r"\s*(-?\d+(?:\.\d+)?)\s*(s|min|h|d)\s*", str(duration).lower()):
        return float(parts[1]) * _UNITS_S[parts[2]]
    raise ValueError(f'{duration!r} is no duration. Write it like "90s", "30min", "2h" or "10d".')


Time = Annotated[float, Field(ge=-_LONGEST_S, le=_LONGEST_S), BeforeValidator(seconds)]
Duration = Annotated[float, Field(ge=0, le=_LONGEST_S), BeforeValidator(seconds)]
Period = Annotated[float, Field(ge=0.01, le=_LONGEST_S), BeforeValidator(seconds)]
