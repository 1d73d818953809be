"""What every alarm rule has."""

from typing import Annotated

from pydantic import Field

from monitor.settings.base import Section

Delay = Annotated[float, Field(ge=0, description="The condition must hold this long to raise it.")]
ClearDelay = Annotated[float, Field(ge=0, description="It must be over this long to clear it.")]


class Rule(Section):
    delay_s: Delay = 0.0
    clear_delay_s: ClearDelay = 0.0
