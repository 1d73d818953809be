"""Decides whether a gearbox runs. No other place does.

Any signal that clearly shows work overrules those that say that it rests.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, column, known_or, latest, sinking_peak, timer
from monitor.core.blocks import Snapshot
from monitor.core.facts import Witnesses
from monitor.core.load.motor import Shaft
from monitor.core.spec import GearboxSpec, figures
from monitor.core.trust.recent import RecentPeak

RUNNING_SHARE = 0.01  # of the motor's power
RUNNING_KW = 0.05  # where the motor is not known
SURELY_RUNNING_KW = 1.0  # less may be the standby loss of a drive
CLEARLY_TURNING_RPM = 50.0  # more than the offset of an analogue input

# So much power is no standby loss. The first of these that is known applies.
LOADED_MOTOR_SHARE = 0.1
LOADED_RATING_SHARE = 0.2
LOADED_RECENT_SHARE = 0.25  # of the highest running power of late, but no less than 1 kW
LOADED_KW = 5.0
RECENT_FADES_A_DAY = 0.05  # of the present power

# A drive may hold a load at standstill, but not with its full torque, and not for long.
HOLDING_SHARE = 0.25
HOLDING_S = 60.0

# No sun and no oil heater warms resting oil like this.
HEATING_K = 10.0
HEATED_ABOVE_AIR_K = 25.0
HEATED_C = 60.0
HEATED_FOR_S = 1800.0

NOT_OF_MOTION = frozenset({"oil_temp_c", "ambient_c", "oil_flow_l_min", "flow_ok", "alive"})


class Motion(NamedTuple):
    """Per (row, gearbox): 1 while it runs, 0 at rest, or NaN."""

    shown: Floats  # by a signal
    assumed: Floats  # with a thermometer alone, the safe guess is that it runs
    stand_in: Bools
    witnesses: Witnesses


def shows_motion(spec: GearboxSpec) -> bool:
    return not spec.signals <= NOT_OF_MOTION


class Running:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        count = len(specs)
        motor_kw = figures(specs, "settings.motor.rated_power_kw")
        rating_kw = figures(specs, "thermal.usual_kw")
        self._running_rpm = figures(specs, "settings.running_above_rpm")
        self._clearly_turning_rpm = np.maximum(self._running_rpm, CLEARLY_TURNING_RPM)
        self._running_kw = known_or(
            figures(specs, "settings.running_above_kw"),
            known_or(RUNNING_SHARE * motor_kw, RUNNING_KW),
        )
        self._loaded_kw = known_or(LOADED_MOTOR_SHARE * motor_kw, LOADED_RATING_SHARE * rating_kw)
        # Where the motor's rated torque is not known, the gearbox's own stands in for it.
        to_output = column(
            (s.load.ratio or np.nan) * s.load.efficiency * s.load.belt_ratio for s in specs
        )
        self._full_nm = figures(specs, "load.nominal_torque_nm") / to_output
        self._blind = np.array([not shows_motion(spec) for spec in specs])
        self._recent = RecentPeak(count)
        self._holding_s, self._heated_s = np.zeros((2, count))
        self._minus_coolest_c: Floats = np.full(count, np.nan)
        self.memory: Snapshot = {
            "recent_power_kw": self._recent.peak,
            "last_running": np.ones(count),
        }

    def surely(self, contact: Floats, speed_rpm: Floats, shaft: Shaft) -> Bools:
        """Where no signal leaves a doubt. It changes no state."""
        by_the_best = self._by_the_best(contact, speed_rpm, shaft)
        by_power = np.abs(shaft.power_kw) > np.maximum(self._running_kw, SURELY_RUNNING_KW)
        return np.where(np.isnan(by_the_best), by_power, by_the_best == 1)

    def decide(
        self,
        signal: dict[str, Floats],
        speed_rpm: Floats,
        shaft: Shaft,
        step_s: Floats,
        gap: Bools,
    ) -> Motion:
        """`signal` has the believed values by name, and `speed_rpm` is the input shaft's."""
        contact, power_kw = np.abs(np.sign(signal["running"])), np.abs(shaft.power_kw)
        by_power = np.where(np.isnan(shaft.most_kw), np.nan, shaft.most_kw > self._running_kw)
        shown = known_or(self._by_the_best(contact, speed_rpm, shaft), by_power)

        working_kw = np.where(shown == 1, power_kw, np.nan)
        recent_kw = self._recent.step(working_kw, step_s, RECENT_FADES_A_DAY * working_kw)
        clear_kw = np.fmax(self._loaded_kw, self._running_kw)
        if (unsized := np.isnan(self._loaded_kw)).any():
            guess_kw = known_or(np.maximum(LOADED_RECENT_SHARE * recent_kw, 1.0), LOADED_KW)
            # A generator draws some power at rest, and no size tells how much that may be.
            guess_kw = np.where(shaft.power_kw < 0, np.inf, np.maximum(guess_kw, self._running_kw))
            clear_kw = np.where(unsized, guess_kw, clear_kw)
        pushes, holds = self._torque_shows_work(shaft, speed_rpm, step_s)
        loaded = (shaft.most_kw > clear_kw) | pushes
        shown = np.where(loaded | holds | (speed_rpm > self._clearly_turning_rpm), 1.0, shown)

        last_shown = latest(self.memory["last_running"], shown, ~np.isnan(shown))
        self.memory["last_running"][:] = last_shown[-1]
        heats_up = self._heats_up(signal, (last_shown == 0) & ~gap[:, None], step_s)
        shown = np.where(heats_up & (shown == 0), 1.0, shown)
        flows = (signal["oil_flow_l_min"] > 0) | (signal["flow_ok"] > 0)
        return Motion(
            shown=shown,
            assumed=np.where(self._blind & ~np.isnan(signal["oil_temp_c"]), 1.0, shown),
            stand_in=(last_shown == 1) | heats_up | (flows & np.isnan(shown)),
            witnesses=Witnesses(
                contact=contact,
                turns=speed_rpm > self._clearly_turning_rpm,
                stands=speed_rpm <= self._running_rpm,
                loaded=loaded,
                holds=holds,
                draws_power=shaft.most_kw > np.fmax(clear_kw / 2, self._running_kw),
                load_reads_zero=shaft.reads_zero,
                loads_differ=shaft.most_kw > 2 * shaft.least_kw + clear_kw,
                heats_up=heats_up,
            ),
        )

    def _by_the_best(self, contact: Floats, speed_rpm: Floats, shaft: Shaft) -> Floats:
        """The run contact, or else the speed, or else the current."""
        by_speed = np.where(np.isnan(speed_rpm), shaft.energised, speed_rpm > self._running_rpm)
        return known_or(contact, by_speed)

    def _torque_shows_work(
        self, shaft: Shaft, speed_rpm: Floats, step_s: Floats
    ) -> tuple[Bools, Bools]:
        """Where it pushes, and where it has long held a load. At standstill no power shows that."""
        share = known_or(shaft.torque_share, shaft.torque_nm / self._full_nm)
        holds = share > HOLDING_SHARE
        holding_s = timer(self._holding_s, step_s * holds, ~holds)
        self._holding_s = holding_s[-1]
        turns = speed_rpm > self._running_rpm
        return (share >= 1) | (holds & turns), holding_s > HOLDING_S

    def _heats_up(self, signal: dict[str, Floats], rests: Bools, step_s: Floats) -> Bools:
        oil_c = signal["oil_temp_c"]
        minus_coolest_c = sinking_peak(self._minus_coolest_c, np.where(rests, 0.0, 1000.0), -oil_c)
        hot_c = np.fmax(signal["ambient_c"] + HEATED_ABOVE_AIR_K, HEATED_C)
        heated = rests & (oil_c > np.maximum(HEATING_K - minus_coolest_c, hot_c))
        heated_s = timer(self._heated_s, step_s * heated, ~rests | (~heated & ~np.isnan(oil_c)))
        # Far enough below any oil for the next reading to replace it, however long that takes.
        self._minus_coolest_c = np.maximum(minus_coolest_c[-1], -1000.0)
        self._heated_s = heated_s[-1]
        return heated_s >= HEATED_FOR_S
