"""Output torque, and what it takes of the gearbox: service factor and rated life."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import DAY_S, HOUR_S, Bools, Floats, known_or, previous
from monitor.core.blocks import Snapshot
from monitor.core.facts import LoadState, Observed, Trust, Usage
from monitor.core.load.input_torque import InputTorque
from monitor.core.load.spectrum import Spectrum, equivalent_torque_nm
from monitor.core.load.strength import LifeCurves, NominalTorques, ServiceFactors
from monitor.core.spec import GearboxSpec, figures
from monitor.core.window import Window

FREQUENT_STARTS = 5  # an hour
DOUBTFUL_TIMES_NOMINAL = 3.0  # where no maximum is known


class Load:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        count, loads = len(specs), [spec.load for spec in specs]
        self._ratio = figures(specs, "load.ratio")
        self.output_per_input: Floats = self._ratio * figures(specs, "load.efficiency")
        self._exponent = figures(specs, "load.damage_exponent")
        self._drop_share = figures(specs, "load.drop_below_share")
        self._nominal_nm = figures(specs, "load.nominal_torque_nm")
        self._max_nm = figures(specs, "load.max_torque_nm")
        self._frequent_max_nm = self._max_nm / figures(specs, "load.peak_factor")
        self._doubtful_nm = known_or(self._max_nm, DOUBTFUL_TIMES_NOMINAL * self._nominal_nm)
        self._was_beyond: Bools = np.zeros(count, dtype=bool)
        self._waiting_s: Floats = np.zeros(count)
        self._input = InputTorque(specs, self.output_per_input)
        self._nominal = NominalTorques(loads)
        self._life = LifeCurves(loads)
        self._service = ServiceFactors(loads)
        self.spectrum = Spectrum(self._exponent, self._drop_share)
        self.counters = self.spectrum.counters
        self.memory: Snapshot = self.spectrum.memory | self._service.memory
        self.windows = {
            name: Window(DAY_S, 2, count, buckets=24) for name in ("load_day", "load_day_kept")
        }

    def step(self, observed: Observed, trust: Trust, usage: Usage) -> LoadState:
        torque = self._input.step(observed, trust, usage)
        input_nm = torque.known_nm
        known_nm = np.fmax(input_nm, 0.0)
        seconds = self._counted_s(input_nm, usage.running_s)
        speed_rpm = known_or(observed.speed_rpm, trust.stand_ins.usual_speed_rpm)
        revolutions = np.fmax(speed_rpm, 0.0) * seconds / 60.0
        damage = revolutions * known_nm**self._exponent
        all_revolutions, lifetime_nm = self.spectrum.add(known_nm, seconds, revolutions, damage)
        lifetime_nm = lifetime_nm * self.output_per_input

        # Where the nominal torque follows the speed, each load is weighed against that of its own.
        share = self._nominal.share(speed_rpm, revolutions > 0)
        if share is None:
            nominal_nm = self._nominal_nm
            day_nm = self._last_day_nm(observed.step_s, known_nm, revolutions, damage)
        else:
            nominal_nm, damage = self._nominal_nm * share, damage / share**self._exponent
            day_nm = share * self._last_day_nm(
                observed.step_s, known_nm / share, revolutions, damage
            )
        hours_per_day = usage.day_running_s / HOUR_S
        required = self._service.required(observed.step_s, hours_per_day, usage.starts_per_hour)
        output_nm = input_nm * self.output_per_input
        used_n2_h = all_revolutions / self._ratio / 60.0
        return LoadState(
            output_torque_nm=output_nm,
            least_torque_nm=torque.least_nm * self.output_per_input,
            signal_torque_nm=trust.shaft_torque.measured_nm * self.output_per_input,
            torque_unwatched=torque.unwatched,
            equivalent_torque_nm=lifetime_nm,
            day_torque_nm=day_nm,
            nominal_torque_nm=nominal_nm,
            max_torque_nm=np.where(
                usage.starts_per_hour > FREQUENT_STARTS, self._frequent_max_nm, self._max_nm
            ),
            hours_per_day=np.where(usage.day_seen, hours_per_day, np.nan),
            service_factor_required=np.where(usage.day_running_s > 0, required, np.nan),
            service_factor_available=nominal_nm / day_nm,
            rated_life_used_pct=100.0 * used_n2_h / self._life.life(lifetime_nm),
        )

    def relearn(self, slot: int) -> None:
        """Forgets all loads so far."""
        self.spectrum.forget(slot)
        for window in self.windows.values():
            window.forget(slot)

    def _counted_s(self, input_nm: Floats, running_s: Floats) -> Floats:
        """The time for which each row's torque counts.

        Damage grows with the sixth power of torque, so one false sample could outweigh years. A
        torque beyond the gearbox's limits therefore counts only once the next row confirms it.
        """
        seconds = running_s * ~np.isnan(input_nm)
        beyond = input_nm * self.output_per_input > self._doubtful_nm
        is_first = beyond & ~previous(self._was_beyond, beyond)
        waiting_s = seconds * is_first
        confirmed_s = previous(self._waiting_s, waiting_s) * beyond
        self._was_beyond, self._waiting_s = beyond[-1], waiting_s[-1]
        counted_s: Floats = seconds - waiting_s + confirmed_s
        return counted_s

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
