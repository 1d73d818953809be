"""What one step finds out, subject by subject. The alarm rules judge these facts.

Arrays are (row, gearbox) unless a comment says otherwise.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats
from monitor.core.blocks import SIGNALS


class Observed(NamedTuple):
    """Plausible readings in the core's own terms. Times are per row, the rest (row, gearbox)."""

    time_s: Floats
    step_s: Floats
    observed_s: Floats  # the time that a row stands for: its step, or 0 after a gap
    oil_temp_c: Floats
    ambient_c: Floats  # measured, or the fixed setting
    oil_flow_l_min: Floats
    flow_ok: Floats
    power_kw: Floats  # at the input shaft, never negative
    speed_rpm: Floats  # of the input shaft, never negative; the nameplate's without a signal
    running: Floats  # 1, 0 or NaN


class Measured(NamedTuple):
    """As it is published: with its sign, and with nothing assumed."""

    power_kw: Floats
    speed_rpm: Floats
    running: Floats


class StandIns(NamedTuple):
    """For alarm rules only: the observed value, or a safe guess while it is unknown."""

    ambient_c: Floats  # unknown if it was never known
    power_kw: Floats
    running: Bools
    usual_speed_rpm: Floats  # the highest of the last days, or else the nameplate's


class ShaftTorque(NamedTuple):
    """At the input shaft, from signals that also work at standstill."""

    measured_nm: Floats
    by_current_nm: Floats


class Witnesses(NamedTuple):
    """What each signal says of the motion. An unknown signal says nothing."""

    contact: Floats  # 1, 0 or NaN
    turns: Bools
    stands: Bools
    loaded: Bools  # clearly: this is no standby loss
    holds: Bools  # a part of its torque, for over a minute
    draws_power: Bools  # more than a drive at rest should
    load_reads_zero: Bools
    loads_differ: Bools  # two signals of the load give very different powers
    heats_up: Bools  # the oil does, although the other signals say that it rests


class Trust(NamedTuple):
    """What could not be believed."""

    unknown: Bools  # (signal, row, gearbox): it is in the settings, but has no usable value
    offline: Bools  # the same, where the cause is a device that does not answer
    empty: Bools  # the same, where the source gave no number at all
    has_power: Bools  # per gearbox: a signal in the settings gives it
    reasons: Callable[[int, int], dict[str, str]]  # (row, slot) → signal → why it is unknown
    last_oil_temp_c: Floats  # the last one that could be believed
    oil_temp_settled: Bools  # no sudden drop lies just behind
    is_live: Bools  # its `alive` signal has just changed, or it has none
    oil_temp_slides: Bools  # it falls steadily, and faster than oil cools
    oil_temp_saturated: Bools  # at the end of a range that does not reach the limit
    witnesses: Witnesses
    stand_ins: StandIns
    shaft_torque: ShaftTorque


class Usage(NamedTuple):
    running_s: Floats  # the part of each row's time in which it ran
    seen_s: Floats  # the part in which it is known whether it ran
    starting: Bools  # the row may hold a motor's inrush
    since_start_s: Floats  # 0 in the first row of a run
    duty_pct: Floats
    starts_per_hour: Floats
    day_running_s: Floats
    day_seen: Bools
    run_hours: Floats
    unobserved_hours: Floats


class OilState(NamedTuple):
    oil_hours: Floats
    oil_life_used_pct: Floats
    oil_hours_left: Floats
    oil_days_left: Floats
    oil_viscosity_cst: Floats


class LoadState(NamedTuple):
    output_torque_nm: Floats
    least_torque_nm: Floats  # what is certain of it, also where it is unknown
    signal_torque_nm: Floats  # by a torque signal, also in a start
    torque_unwatched: Bools  # it is unknown, and not only for a motor's start
    equivalent_torque_nm: Floats  # since monitoring began
    day_torque_nm: Floats  # the equivalent torque of the last day
    nominal_torque_nm: Floats
    max_torque_nm: Floats
    hours_per_day: Floats
    service_factor_required: Floats
    service_factor_available: Floats
    rated_life_used_pct: Floats


class ThermalState(NamedTuple):
    oil_limit_c: Floats  # per gearbox
    temp_margin_k: Floats
    thermal_rating_kw: Floats
    thermal_margin_kw: Floats
    thermal_margin_pct: Floats
    judged_rating_kw: Floats  # at `judged_ambient_c`
    lasting_rating_kw: (
        Floats  # the same at 100 % duty; known only while the load is above the first
    )
    judged_ambient_c: Floats  # never unknown


class Warmth(NamedTuple):
    """The oil's rise above the air, against the least that the thermal rating implies."""

    should_be_warm: Bools
    too_cool: Bools
    warming: Bools  # it would be too cool, but it is on its way up
    has_fallen: Bools  # within the last day, too fast to be true
    warm_enough: Bools  # or there is nothing to judge by


class Learned(NamedTuple):
    forecast_30min_c: Floats
    forecast_60min_c: Floats
    minutes_to_limit: Floats
    trend_known: Bools
    max_power_kw: Floats
    excess_temp_k: Floats
    lasting_excess_k: Floats  # the excess, where it rests on enough running; −inf with no reference
    remaining_excess_k: Floats  # the same, or more where the loads that showed it have not returned
    shortfall_k: Floats  # below the usual temperature at this load; unknown at light load
    lasting_shortfall_k: Floats  # its mean over the last hours of load; unknown with no reference
    allowed_shortfall_k: Floats


class Facts(NamedTuple):
    # (row, 1): the time that a row counts for in a delay. After a gap a hot sample is no less hot,
    # so it counts as one usual step.
    delay_step_s: Floats
    observed: Observed
    measured: Measured
    trust: Trust
    usage: Usage
    thermal: ThermalState
    warmth: Warmth
    oil: OilState
    load: LoadState
    learned: Learned

    @property
    def model_inputs_lost(self) -> Bools:
        """The oil's temperature cannot be compared with what load and air explain."""
        unknown = dict(zip(SIGNALS, self.trust.unknown, strict=True))
        power_lost = self.trust.has_power & np.isnan(self.observed.power_kw)
        load_lost = (power_lost | unknown["speed_rpm"]) & (self.observed.running != 0)
        lost: Bools = unknown["oil_temp_c"] | unknown["ambient_c"] | load_lost
        return lost

    @property
    def oil_temp_can_clear(self) -> Bools:
        """Only good news needs proof: a reading that has just dropped, or is too cool, is none."""
        too_cool = self.warmth.too_cool | (
            self.learned.shortfall_k > 2 * self.learned.allowed_shortfall_k
        )
        under_load = self.warmth.should_be_warm | ~np.isnan(self.learned.shortfall_k)
        doubtful = too_cool | (self.trust.oil_temp_slides & under_load)
        return np.logical_and(self.trust.oil_temp_settled, ~doubtful)
