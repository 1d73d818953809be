"""The alarm rules that judge measured values against limits. Delays come later, in `delays`."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats, column, latest, previous, running_total, timer
from monitor.core.blocks import SIGNAL_INDEX, SIGNALS, Condition, Observed, Snapshot
from monitor.core.duty import Usage
from monitor.core.oil import OilState
from monitor.core.spec import GearboxSpec, figures, rule
from monitor.core.window import Window

MIN_RUNNING_S = 60.0  # less says more of the motor's start than of the load
OIL_LIFE_DEADBAND_PCT = 1.0  # a clock that is set back a little clears nothing


class OilTemperatureRules:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self.limit_c = figures(specs, "settings.oil_limit_c")
        self.warning_c = self.limit_c - rule(specs, "oil_temp_warning.within_k")
        self._high_clear_c = self.limit_c - rule(specs, "oil_temp_high.deadband_k")
        self._warning_clear_c = self.warning_c - rule(specs, "oil_temp_warning.deadband_k")
        self._cold_c = figures(specs, "oil.min_temp_c")
        self._cold_clear_c = self._cold_c + rule(specs, "cold_start.deadband_k")
        self._sudden_drop_k = rule(specs, "sudden_drop_k")
        self._flicker_s = rule(specs, "flicker_s")
        self._since_drop_s: Floats = np.full(len(specs), DAY_S)
        self._dropped_from_c: Floats = np.full(len(specs), np.nan)
        self.counters: Snapshot = {"last_oil_temp_c": np.full(len(specs), np.nan)}

    def judge(self, observed: Observed, step_s: Floats) -> tuple[dict[str, Condition], Floats]:
        """Also returns the last temperature that could be believed in each row."""
        oil_c, before_c = observed.oil_temp_c, self.counters["last_oil_temp_c"]
        known = ~np.isnan(oil_c)
        last_c = latest(before_c, oil_c, known)
        # A loose probe reads low for a moment, and real oil does not cool like that.
        earlier_c = previous(before_c, last_c)
        dropped = earlier_c - oil_c > self._sudden_drop_k
        dropped_from_c = latest(self._dropped_from_c, earlier_c, dropped)
        since_drop_s = timer(self._since_drop_s, known * step_s, dropped)
        settled = since_drop_s + step_s >= self._flicker_s
        self._since_drop_s, self._dropped_from_c = since_drop_s[-1], dropped_from_c[-1]
        before_c[:] = last_c[-1]
        high = Condition(
            oil_c > self.limit_c,
            settled & (oil_c <= self._high_clear_c),
            known,
            oil_c,
            self.limit_c,
        )
        warning = Condition(
            raises=oil_c >= self.warning_c,
            clears=settled & (oil_c <= self._warning_clear_c),
            known=known,
            value=oil_c,
            limit=self.warning_c,
        )
        cold = _decided(
            raises=(observed.running == 1) & (oil_c < self._cold_c),
            clears=(observed.running == 0) | (oil_c >= self._cold_clear_c),
            measured=known & ~np.isnan(observed.running),
            value=oil_c,
            limit=self._cold_c,
        )
        believed_c = np.where(settled, last_c, np.fmax(last_c, dropped_from_c))
        return {"oil_temp_high": high, "oil_temp_warning": warning, "cold_start": cold}, believed_c


class ThermalOverloadRule:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._span_s = rule(specs, "thermal_overload.mean_over_s")
        self._windows = [Window(span_s, 4, len(specs), 30) for span_s in set(self._span_s.tolist())]
        self._min_running_s = np.minimum(MIN_RUNNING_S, self._span_s / 2)
        self._start_weight = self._min_running_s / self._span_s
        self._clear_share = 1 - rule(specs, "thermal_overload.deadband_pct") / 100
        self._watched_s: Floats = np.zeros(len(specs))

    def judge(self, observed: Observed, usage: Usage, rating_kw: Floats) -> Condition:
        loaded_s = usage.running_s * ~np.isnan(observed.power_kw)
        # The first mean after a rest is short. Inrush must weigh no more in it than in a full one.
        weight_s = np.where(usage.starting, self._start_weight * loaded_s, loaded_s)
        added = (
            np.fmax(observed.power_kw, 0.0) * weight_s,
            weight_s,
            loaded_s,
            usage.seen_s - usage.running_s,
        )
        energy_kws, weighed_s, running_s, stopped_s = sum(
            window.add(observed.step_s, *added) * (self._span_s == window.span_s)
            for window in self._windows
        ) + np.zeros((4, 1, 1))
        watched_s = running_total(self._watched_s, usage.seen_s)
        self._watched_s = watched_s[-1]
        telling = (running_s >= self._min_running_s) & (watched_s >= self._span_s - 1e-6)
        mean_kw = np.where(telling, energy_kws / weighed_s, np.nan)
        return _decided(
            # At rest the mean narrows to the last moments of the run, which were judged already.
            raises=(mean_kw > rating_kw) & (observed.running == 1),
            clears=(mean_kw < rating_kw * self._clear_share)
            | (stopped_s > self._span_s - self._min_running_s),
            measured=~np.isnan(mean_kw + rating_kw + observed.power_kw),
            value=mean_kw,
            limit=rating_kw,
            clears_unmeasured=observed.running == 0,
        )


class FlowRule:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._min_l_min = column(s.pump.min_flow_l_min if s.pump else None for s in specs)
        self._clear_l_min = self._min_l_min * (1 + rule(specs, "oil_flow_low.deadband_pct") / 100)
        self._start_c = column(s.pump.thermostat_c if s.pump else None for s in specs)
        self._expected_c = self._start_c + rule(specs, "oil_flow_low.above_thermostat_k")

    def judge(self, observed: Observed) -> Condition:
        flow_l_min, oil_c = observed.oil_flow_l_min, observed.oil_temp_c
        low = (flow_l_min < self._min_l_min) | (observed.flow_ok == 0)
        ample = ~low & ((flow_l_min >= self._clear_l_min) | (observed.flow_ok == 1))
        warm = np.isnan(self._start_c) | (oil_c >= self._expected_c)
        return _decided(
            raises=low & warm & (observed.running == 1),
            clears=ample | (observed.running == 0) | (oil_c < self._start_c),
            measured=~np.isnan(np.fmax(flow_l_min, observed.flow_ok) + observed.running)
            & (warm | ~np.isnan(oil_c)),
            value=flow_l_min,
            limit=self._min_l_min,
        )


class SpeedRule:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._max_rpm = figures(specs, "load.max_speed_rpm")
        self._continuous_rpm = figures(specs, "load.continuous_speed_rpm")
        self._fast_rpm = self._continuous_rpm * (1 + rule(specs, "speed_high.tolerance_pct") / 100)
        self._clear_rpm = np.fmin(
            self._continuous_rpm, self._max_rpm * (1 - rule(specs, "speed_high.deadband_pct") / 100)
        )
        self._allowed_s = rule(specs, "speed_high.continuous_for_s")
        self._fast_s: Floats = np.zeros(len(specs))

    def judge(self, speed_rpm: Floats, step_s: Floats) -> Condition:
        fast, too_fast = speed_rpm > self._fast_rpm, speed_rpm > self._max_rpm
        fast_s = timer(self._fast_s, fast * step_s, speed_rpm <= self._continuous_rpm)
        self._fast_s = fast_s[-1]
        return Condition(
            raises=too_fast | (fast & (fast_s >= self._allowed_s - 1e-6)),
            clears=speed_rpm <= self._clear_rpm,
            known=~np.isnan(speed_rpm),
            value=speed_rpm,
            limit=np.where(too_fast, self._max_rpm, np.fmin(self._continuous_rpm, self._max_rpm)),
        )


class AmbientRule:
    def __init__(self, specs: Sequence[GearboxSpec], rated_from_c: Floats, to_c: Floats) -> None:
        self._lowest_c = np.fmax(figures(specs, "oil.min_ambient_c"), rated_from_c)
        self._highest_c = np.fmin(figures(specs, "oil.max_ambient_c"), to_c)
        # A fixed setting has no noise, and would never leave a deadband.
        measured = np.array(["ambient_c" in spec.signals for spec in specs])
        self._deadband_k = rule(specs, "ambient_out_of_range.deadband_k") * measured

    def judge(self, ambient_c: Floats) -> Condition:
        outside_k = np.fmax(self._lowest_c - ambient_c, ambient_c - self._highest_c)
        return Condition(
            raises=outside_k > 0,
            clears=~(outside_k > -self._deadband_k),
            known=~np.isnan(ambient_c),
            value=ambient_c,
            limit=np.where(ambient_c < self._lowest_c, self._lowest_c, self._highest_c),
        )


class OilChangeRules:
    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        self._due_pct = rule(specs, "oil_change_due.used_pct")
        self._overdue_pct = rule(specs, "oil_change_overdue.used_pct")

    def judge(self, oil: OilState) -> dict[str, Condition]:
        used_pct, known = oil.oil_life_used_pct, np.ones(oil.oil_hours.shape, dtype=bool)
        # Oil whose record was lost may be of any age. Oil without an interval is never due.
        lost = np.isnan(oil.oil_hours)
        return {
            kind: Condition(
                raises=(used_pct >= limit_pct - 1e-9) | (lost & (kind == "oil_change_due")),
                clears=~(lost | (used_pct >= limit_pct * (1 - OIL_LIFE_DEADBAND_PCT / 100))),
                known=known,
                value=used_pct,
                limit=limit_pct,
            )
            for kind, limit_pct in (
                ("oil_change_due", self._due_pct),
                ("oil_change_overdue", self._overdue_pct),
            )
        }


class UnknownValueRules:
    KINDS = ("sensor_fault", "device_offline")

    def __init__(self, specs: Sequence[GearboxSpec]) -> None:
        limit_c = figures(specs, "settings.oil_limit_c")
        self._near_c = [limit_c - rule(specs, f"{kind}.critical_within_k") for kind in self.KINDS]
        self._nothing = np.full(len(specs), np.nan)
        self._suspect: Bools = np.array([[name in s.signals for s in specs] for name in SIGNALS])

    def judge(
        self, unknown: Bools, offline: Bools | None, last_oil_c: Floats
    ) -> tuple[dict[str, Condition], dict[str, Bools]]:
        """Also returns where each is critical."""
        silent = unknown & (False if offline is None else offline)
        faulty = unknown & ~silent
        any_silent, any_faulty = np.logical_or.reduce(silent), np.logical_or.reduce(faulty)
        # A device that does not answer says nothing of its sensors: they stay as they were.
        suspect = latest(self._suspect, faulty.swapaxes(0, 1), ~silent.swapaxes(0, 1))
        self._suspect = suspect[-1]
        all_well = ~np.logical_or.reduce(suspect, axis=1)
        nothing, always = self._nothing, np.ones_like(any_silent)
        conditions = {
            "sensor_fault": Condition(
                any_faulty, all_well, any_faulty | all_well, nothing, nothing
            ),
            "device_offline": Condition(any_silent, ~any_silent, always, nothing, nothing),
        }
        critical = {
            kind: missing[SIGNAL_INDEX["oil_temp_c"]] & (last_oil_c >= near_c)
            for kind, missing, near_c in zip(
                self.KINDS, (faulty, silent), self._near_c, strict=True
            )
        }
        return conditions, critical


def _decided(
    raises: Bools,
    clears: Bools,
    measured: Bools,
    value: Floats,
    limit: Floats,
    clears_unmeasured: Bools | bool = True,
) -> Condition:
    """For a rule of several inputs: one known input may be reason enough to clear."""
    return Condition(raises, clears, measured | (clears & clears_unmeasured), value, limit)
