"""Decides whether a gearbox runs. No other place does."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, column
from monitor.core.spec import GearboxSpec, figures

RUNNING_SHARE = 0.01  # of the motor's power
RUNNING_KW = 0.05  # where the motor is not known
SURELY_RUNNING_KW = 1.0  # less may be the standby loss of a drive
# So much power is no standby loss, whatever the speed reads: a stall, or a dead speed sensor.
STALLED_SHARE = 0.1  # of the motor's power
STALLED_RATING_SHARE = 0.5  # of the thermal rating, where the motor is not known
NOT_OF_MOTION = frozenset({"oil_temp_c", "ambient_c", "oil_flow_l_min", "flow_ok"})


class Motion(NamedTuple):
    """Per (row, gearbox): 1 while it runs, 0 at rest, or NaN."""

    shown: Floats  # by a signal
    assumed: Floats  # with a thermometer alone, the safe guess is that it runs
    surely: Bools


def shows_motion(spec: GearboxSpec) -> bool:
    return not spec.signals <= NOT_OF_MOTION


class Running:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        rated_kw = figures(specs, "settings.motor.rated_power_kw")
        self._running_rpm = figures(specs, "settings.running_above_rpm")
        given_kw = figures(specs, "settings.running_above_kw")
        usual_kw = np.nan_to_num(RUNNING_SHARE * rated_kw, nan=RUNNING_KW)
        self._running_kw = np.where(np.isnan(given_kw), usual_kw, given_kw)
        rating_kw = column(spec.thermal.uncooled_kw(20.0, 100.0) for spec in specs)
        self._stalled_kw = np.where(
            np.isnan(rated_kw), STALLED_RATING_SHARE * rating_kw, STALLED_SHARE * rated_kw
        )
        self._blind = np.array([not shows_motion(spec) for spec in specs])

    def decide(
        self, contact: Floats, speed_rpm: Floats, energised: Floats, power_kw: Floats, oil_c: Floats
    ) -> Motion:
        """The best signal decides: the run contact, then speed, then current, then power."""
        turns = (speed_rpm > self._running_rpm) | (power_kw > self._stalled_kw)
        by_speed = np.where(np.isnan(speed_rpm), energised, turns)
        by_the_best = np.where(np.isnan(contact), by_speed, contact)
        by_power = np.where(np.isnan(power_kw), np.nan, power_kw > self._running_kw)
        shown = np.where(np.isnan(by_the_best), by_power, by_the_best)
        return Motion(
            shown=shown,
            assumed=np.where(self._blind & ~np.isnan(oil_c), 1.0, shown),
            surely=(by_the_best == 1) | ((shown == 1) & (power_kw > SURELY_RUNNING_KW)),
        )
