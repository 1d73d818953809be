"""The part of a [[gearbox]] that its nameplate, catalogue and installation give."""

from typing import Literal

from pydantic import Field

from monitor.settings.base import Section


class UnitSettings(Section):
    model: str | None = Field(None, description="As on the nameplate.")
    ratio: float | None = Field(None, gt=0, description="Input speed over output speed.")
    oil: Literal["mineral", "synthetic"] = Field("mineral", description="The kind of oil.")
    oil_limit_c: float = Field(90.0, ge=30, le=150, description="The hottest that oil may run.")
    altitude_m: float = Field(0.0, ge=-500, le=9000, description="Height above sea level.")
    ambient_c: float | None = Field(
        None, ge=-60, le=90, description="A fixed ambient temperature, where there is no sensor."
    )
