"""Output torque, and what it takes of the gearbox: service factor and rated life."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Floats, previous
from monitor.core.blocks import Snapshot
from monitor.core.facts import LoadState, Observed, Usage
from monitor.core.load.duty import MEANS_FROM_S
from monitor.core.load.motor import NM_RPM_PER_KW
from monitor.core.load.spectrum import Spectrum, equivalent_torque_nm
from monitor.core.load.strength import LifeCurves, ServiceFactors
from monitor.core.spec import GearboxSpec, figures
from monitor.core.window import Window

CREEP_SHARE = 0.03  # of the nameplate speed; below it, power ÷ speed is mostly noise
COLLAPSE_SHARE = 0.5  # of the speed in the row before


class Load:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        count, loads = len(specs), [spec.load for spec in specs]
        self._ratio = figures(specs, "load.ratio")
        self.output_per_input: Floats = self._ratio * figures(specs, "load.efficiency")
        self._exponent = figures(specs, "load.damage_exponent")
        self._drop_share = figures(specs, "load.drop_below_share")
        self._nominal_nm = figures(specs, "load.nominal_torque_nm")
        self._max_nm = figures(specs, "load.max_torque_nm")
        self._creep_rpm = np.fmax(
            CREEP_SHARE * figures(specs, "settings.motor.rated_speed_rpm"),
            figures(specs, "settings.running_above_rpm"),
        )
        self._last_rpm: Floats = np.full(count, np.nan)
        self._life = LifeCurves(loads)
        self._service = ServiceFactors(loads)
        self.spectrum = Spectrum(self._exponent, self._drop_share)
        self.counters = self.spectrum.counters
        self.memory: Snapshot = self.spectrum.memory | self._service.memory
        self.windows = {
            name: Window(DAY_S, 2, count, buckets=24) for name in ("load_day", "load_day_kept")
        }

    def step(self, observed: Observed, usage: Usage) -> LoadState:
        input_nm = self._input_torque_nm(observed, usage)
        known_nm = np.fmax(input_nm, 0.0)
        seconds = usage.running_s * ~np.isnan(input_nm)
        revolutions = np.fmax(observed.speed_rpm, 0.0) * seconds / 60.0
        damage = revolutions * known_nm**self._exponent
        all_revolutions, lifetime_nm = self.spectrum.add(known_nm, seconds, revolutions, damage)
        lifetime_nm = lifetime_nm * self.output_per_input
        day_nm = self._last_day_nm(observed.step_s, known_nm, revolutions, damage)
        hours_per_day = usage.day_running_s / HOUR_S
        required = self._service.required(observed.step_s, hours_per_day, usage.starts_per_hour)
        output_nm = input_nm * self.output_per_input
        used_n2_h = all_revolutions / self._ratio / 60.0
        return LoadState(
            output_torque_nm=output_nm,
            equivalent_torque_nm=lifetime_nm,
            day_torque_nm=day_nm,
            nominal_torque_nm=self._nominal_nm,
            max_torque_nm=self._max_nm,
            hours_per_day=np.where(usage.day_seen, hours_per_day, np.nan),
            service_factor_required=np.where(usage.day_running_s > 0, required, np.nan),
            service_factor_available=self._nominal_nm / day_nm,
            rated_life_used_pct=100.0 * used_n2_h / self._life.life(lifetime_nm),
        )

    def _input_torque_nm(self, observed: Observed, usage: Usage) -> Floats:
        """Unknown while the motor starts: its inrush goes into its own rotor."""
        speed_rpm = observed.speed_rpm
        torque_nm = NM_RPM_PER_KW * observed.power_kw / speed_rpm
        # As it stops, the power may be a moment older than the speed. The peak that this fakes
        # would outweigh years of real load, and a real jam is still there in the next row.
        collapsed = speed_rpm < COLLAPSE_SHARE * previous(self._last_rpm, speed_rpm)
        self._last_rpm = speed_rpm[-1]
        stopping = collapsed & ~(torque_nm * self.output_per_input <= self._max_nm)
        changing = usage.starting | (stopping & (observed.step_s[:, None] < MEANS_FROM_S))
        torque_nm = np.where(~changing & (speed_rpm > self._creep_rpm), torque_nm, np.nan)
        return np.where((observed.running == 0) & ~np.isnan(observed.power_kw), 0.0, torque_nm)

    def _last_day_nm(
        self, step_s: Floats, input_nm: Floats, revolutions: Floats, damage: Floats
    ) -> Floats:
        day_revolutions, day_damage = self.windows["load_day"].add(step_s, revolutions, damage)
        day_nm = equivalent_torque_nm(day_revolutions, day_damage, self._exponent)
        if self._drop_share.any():
            kept = input_nm >= self._drop_share * day_nm
            sums = self.windows["load_day_kept"].add(step_s, revolutions * kept, damage * kept)
            day_nm = np.fmax(day_nm, equivalent_torque_nm(sums[0], sums[1], self._exponent))
        return day_nm * self.output_per_input
