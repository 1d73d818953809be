"""Figures that follow ambient and duty, looked up for the whole fleet at once."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.core.arrays import Floats

# Beyond any real ambient or duty. Tables are laid end to end on one axis, each this far around its
# own origin, so that one np.interp serves them all.
_REACH = 500.0


def continued(at: Sequence[float], values: Sequence[float], reach: float) -> tuple[Floats, Floats]:
    """A table's points out to ±reach: an end that falls goes on down to 0, any other is held.

    >>> np.interp([0.0, 30.0, 60.0, 99.0], *continued([20, 40], [15, 10], 100))
    array([15. , 12.5,  5. ,  0. ])
    """
    points = dict(zip(at, values, strict=True))
    for end, inner, far in ((0, 1, -reach), (-1, -2, reach)):
        points[far] = values[end]
        if len(at) > 1 and 0 < values[end] < values[inner]:
            slope = (values[end] - values[inner]) / (at[end] - at[inner])
            points[far] = max(values[end] + slope * (far - at[end]), 0.0)
            if abs(zero_at := at[end] - values[end] / slope) < reach:
                points[zero_at] = 0.0
    return np.array(sorted(points), float), np.array([points[x] for x in sorted(points)], float)


@dataclass(frozen=True, slots=True)
class Grid:
    """`values[ambient][duty]`, both axes rising. An axis of one point has no influence.

    The duty reaches 100 %, so only the ambient has a harsh end to go past.
    """

    values: tuple[tuple[float, ...], ...]
    ambient_c: tuple[float, ...] = (0.0,)
    duty_pct: tuple[float, ...] = (100.0,)

    @property
    def follows_ambient(self) -> bool:
        return len(self.ambient_c) > 1

    @property
    def follows_duty(self) -> bool:
        return len(self.duty_pct) > 1

    def at(self, ambient_c: float, duty_pct: float) -> float:
        """Interpolated in both directions; NaN for an unknown ambient that matters."""
        by_duty = self.values[0]
        if self.follows_ambient:
            by_duty = tuple(float(np.interp(ambient_c, *curve)) for curve in self.ambient_curves())
        return float(np.interp(duty_pct, self.duty_pct, by_duty))

    def ambient_curves(self) -> list[tuple[Floats, Floats]]:
        return [continued(self.ambient_c, kw, _REACH) for kw in zip(*self.values, strict=True)]


ONE = Grid(((1.0,),))
UNKNOWN = Grid(((np.nan,),))


class GridProducts:
    """For each gearbox the product of its grids."""

    def __init__(self, grids: Sequence[Sequence[Grid]]) -> None:
        live = [[g for g in own if g.follows_ambient or g.follows_duty] for own in grids]
        self._constant = np.array(
            [
                np.prod([grid.values[0][0] for grid in own if grid not in own_live])
                for own, own_live in zip(grids, live, strict=True)
            ]
        )
        self._ignores_ambient = np.array([not any(g.follows_ambient for g in own) for own in live])
        depth = max(map(len, live), default=0)
        padded = [own + [ONE] * (depth - len(own)) for own in live]
        numbers = {ONE: 0}
        layers = [[numbers.setdefault(grid, len(numbers)) for grid in own] for own in padded]
        self._duty_origin = 4 * _REACH * np.reshape(layers, (len(grids), depth)).T[:, np.newaxis]

        curves: list[tuple[Floats, Floats]] = []
        curve_numbers: list[tuple[Floats, Floats]] = []
        for grid in numbers:
            own_curves = len(curves) + np.arange(len(grid.duty_pct), dtype=float)
            curve_numbers.append(
                (np.array([-_REACH, *grid.duty_pct, _REACH]), np.pad(own_curves, 1, mode="edge"))
            )
            curves += grid.ambient_curves()
        self._curve_by_duty = _end_to_end(curve_numbers)
        self._value_by_ambient = _end_to_end(curves)

    def at(self, ambient_c: Floats, duty_pct: Floats) -> Floats:
        """Arguments and result are (row, gearbox); the duty must be known."""
        ambient_c = np.where(self._ignores_ambient, 0.0, np.clip(ambient_c, -_REACH, _REACH))
        curve = np.interp(self._duty_origin + duty_pct, *self._curve_by_duty)
        share, lower_curve = np.modf(curve)
        place = 4 * _REACH * lower_curve + ambient_c
        lower = np.interp(place, *self._value_by_ambient)
        upper = np.interp(place + 4 * _REACH, *self._value_by_ambient)
        product: Floats = self._constant * np.prod(lower + share * (upper - lower), axis=0)
        return product


def _end_to_end(tables: Sequence[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    return (
        np.concatenate([at + 4 * _REACH * number for number, (at, _) in enumerate(tables)]),
        np.concatenate([values for _, values in tables]),
    )
