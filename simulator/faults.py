"""How a probe, a device or a line can misbehave, and when."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simulator.base import Duration, Floats, Period, Table, Time

RealSeconds = Annotated[float, Field(ge=0, le=600)]

_PROBE_OPTIONS = {
    "broken_probe": {"signal", "code"},
    "stuck": {"signal", "value"},
    "frozen": {"signal"},
    "slipped_probe": {"share_pct", "over"},
    "offset": {"signal", "value", "over"},
    "wrong_scale": {"signal", "value"},
    "saturated": {"signal", "value"},
}
_REPLY_OPTIONS = {
    "silent": {"times"},
    "exception": {"times", "code"},
    "late_reply": {"times", "delay_s"},
    "short_reply": {"times"},
    "garbled_reply": {"times"},
    "shifted_reply": {"times"},
    "second_master": {"times", "value"},
}


class Window(Table):
    """A stretch of simulated time, which may repeat."""

    at: Time = 0.0
    lasts: Duration | None = None
    every: Period | None = None

    def covers(self, time_s: float) -> bool:
        """
        >>> [Window(at=10, lasts=2, every=5).covers(t) for t in (9, 10, 12, 16)]
        [False, True, False, True]
        """
        since_s = time_s - self.at
        if since_s < 0 or self.lasts is None:
            return since_s >= 0
        return (since_s % self.every if self.every else since_s) < self.lasts

    def since_s(self, time_s: Floats) -> Floats:
        """For how long it has been in force; NaN while it is not.

        >>> Window(at=10, lasts=2, every=5).since_s(np.array([9, 10, 12, 16])).tolist()
        [nan, 0.0, nan, 1.0]
        """
        since_s = np.where(time_s < self.at, np.nan, time_s - self.at)
        if self.every:
            since_s %= self.every
        return since_s if self.lasts is None else np.where(since_s < self.lasts, since_s, np.nan)

    @model_validator(mode="after")
    def _ends_before_it_repeats(self) -> Self:
        if self.every and (self.lasts is None or self.lasts >= self.every):
            raise ValueError("it never ends before it repeats. Give a `lasts` under `every`.")
        return self


class Fault(Window):
    kind: Literal[
        "broken_probe",
        "stuck",
        "frozen",
        "slipped_probe",
        "offset",
        "wrong_scale",
        "saturated",
        "silent",
        "exception",
        "late_reply",
        "short_reply",
        "garbled_reply",
        "shifted_reply",
        "second_master",
    ]
    signal: str | None = None
    value: float | None = None
    share_pct: float | None = Field(None, ge=0, le=100)
    over: Duration | None = None
    code: int | None = Field(None, ge=0, lt=2**64)
    delay_s: RealSeconds | None = None
    times: int | None = Field(None, ge=1)

    @property
    def spoils_replies(self) -> bool:
        return self.kind in _REPLY_OPTIONS

    def signals(self, served: list[str]) -> list[str]:
        """Those whose registers it spoils."""
        if self.spoils_replies:
            return []
        if self.signal:
            return [self.signal]
        return served if self.kind == "frozen" else ["oil_temp_c"]

    @model_validator(mode="after")
    def _options_fit_the_kind(self) -> Self:
        allowed = (_PROBE_OPTIONS | _REPLY_OPTIONS)[self.kind]
        for option in ("signal", "value", "share_pct", "over", "code", "delay_s", "times"):
            given = getattr(self, option) is not None
            if given and option not in allowed:
                raise ValueError(f'"{self.kind}" takes no `{option}`. Remove it.')
            if not given and option in allowed & {"value", "delay_s"}:
                raise ValueError(f'"{self.kind}" needs `{option}`. Add it.')
        if self.kind == "exception" and self.code is not None and not 1 <= self.code <= 255:
            raise ValueError("that is no Modbus exception. Give a `code` from 1 to 255.")
        return self


class Line(Table):
    """The habits of a bus. Its delays are in real time, however fast the plant runs."""

    reply_delay_s: RealSeconds = 0.0
    max_connections: int | None = Field(None, ge=1)
    pause_after_connect_s: RealSeconds = 0.0
    pause_after_reply_s: RealSeconds = 0.0
    echo: bool = False
    outage: tuple[Window, ...] = ()
