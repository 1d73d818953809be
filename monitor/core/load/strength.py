"""What a catalogue lets a gearbox bear: service factors, torque at a speed, life at a torque."""

from collections.abc import Sequence

import numpy as np

from monitor.core.arrays import DAY_S, Bools, Floats, latest, timer
from monitor.core.blocks import Snapshot
from monitor.core.spec import LoadSpec


class ServiceFactors:
    """By the last day's running hours and its busiest hour's starts."""

    def __init__(self, loads: Sequence[LoadSpec]) -> None:
        tables = {slot: t for slot, load in enumerate(loads) if (t := load.service_factors)}
        hours = max((len(table.hours_per_day_edges) for table in tables.values()), default=0)
        starts = max((len(table.starts_per_hour_edges) for table in tables.values()), default=0)
        self._slots = np.arange(len(loads))
        self._hours_edges = np.full((len(loads), hours), np.inf)
        self._starts_edges = np.full((len(loads), starts), np.inf)
        self._factors = np.full((len(loads), hours + 1, starts + 1), np.nan)
        for slot, table in tables.items():
            rows, columns = len(table.hours_per_day_edges), len(table.starts_per_hour_edges)
            self._hours_edges[slot, :rows] = table.hours_per_day_edges
            self._starts_edges[slot, :columns] = table.starts_per_hour_edges
            self._factors[slot, : rows + 1, : columns + 1] = table.factors
        self.memory: Snapshot = {"since_starts_band_s": np.full((len(loads), starts), DAY_S)}

    def required(self, step_s: Floats, hours_per_day: Floats, starts_per_hour: Floats) -> Floats:
        reached = starts_per_hour[..., None] >= self._starts_edges
        since_s = timer(self.memory["since_starts_band_s"], step_s[:, None, None], reached)
        self.memory["since_starts_band_s"][:] = since_s[-1]
        starts_band = ((since_s < DAY_S) & np.isfinite(self._starts_edges)).sum(axis=-1)
        hours_band = (hours_per_day[..., None].round(2) >= self._hours_edges).sum(axis=-1)
        factors: Floats = self._factors[self._slots, hours_band, starts_band]
        return factors


class NominalTorques:
    """For the catalogues that rate the torque by input speed."""

    _APART_RPM = 1e6  # the curves lie end to end on one axis, so that one look-up serves them all

    def __init__(self, loads: Sequence[LoadSpec]) -> None:
        self._is_used = any(load.nominal_by_speed for load in loads)
        self._origin_rpm = self._APART_RPM * np.arange(len(loads))
        points = []
        for origin_rpm, load in zip(self._origin_rpm, loads, strict=True):
            set_nm = load.nominal_torque_nm or 1.0
            curve = [(rpm, nm / set_nm) for rpm, nm in load.nominal_by_speed] or [(1.0, 1.0)]
            held_beyond = [(0.0, curve[0][1]), *curve, (self._APART_RPM / 2, curve[-1][1])]
            points += [(origin_rpm + rpm, share) for rpm, share in held_beyond]
        self._rpm, self._shares = np.array(points).T
        self._last_share: Floats = np.ones(len(loads))

    def share(self, speed_rpm: Floats, works: Bools) -> Floats | None:
        """Of `nominal_torque_nm`, at the speed at which it last worked. None if always 1."""
        if not self._is_used:
            return None
        share = np.interp(self._origin_rpm + speed_rpm, self._rpm, self._shares)
        last_share: Floats = latest(self._last_share, share, works)
        self._last_share = last_share[-1]
        return last_share


class LifeCurves:
    """Life in n2·h at an output torque: straight between the table's points on log scales.

    Beyond the table the curve goes on with the damage exponent.

    >>> curves = LifeCurves([LoadSpec(life_curve=((1e4, 2000), (1e5, 1000)), damage_exponent=3)])
    >>> curves.life(np.array([[2000.0], [1000.0], [500.0]])).ravel().round()
    array([ 10000., 100000., 800000.])
    """

    def __init__(self, loads: Sequence[LoadSpec]) -> None:
        points = max(1, *(len(load.life_curve) for load in loads))
        padded = [
            (load.life_curve + load.life_curve[-1:] * points)[:points] or ((np.nan,) * 2,) * points
            for load in loads
        ]
        self._log_life, self._log_torque = np.log(np.array(padded, dtype=float)).transpose(2, 0, 1)
        self._fall = np.maximum(-np.diff(self._log_torque), 1e-9)
        self._rise = np.diff(self._log_life)
        self._exponent = np.array([load.damage_exponent for load in loads])

    def life(self, torque_nm: Floats) -> Floats:
        lighter = self._log_torque - np.log(torque_nm)[..., None]
        passed = np.minimum(np.maximum(lighter[..., :-1] / self._fall, 0.0), 1.0)
        beyond = np.minimum(lighter[..., 0], 0.0) + np.maximum(lighter[..., -1], 0.0)
        life: Floats = np.exp(
            self._log_life[:, 0] + (passed * self._rise).sum(axis=-1) + self._exponent * beyond
        )
        return life
