"""What the frozen reference gets wrong at loads and in air that its first weeks did not show.

A thermostat bends the oil's course where it opens, and again where the cooler can do no more.
Both happen at some *demand*, which rises with the load and with the air. So the corrections are
kept in narrow cells of demand, within wide bands of load and of air. A cell learns in its first
hours, and only how it differs from the known cells of the same hours. A fault shows in those
too, and so is not learned.
"""

from typing import NamedTuple

import numpy as np

from monitor.core.arrays import Bools, Floats, Ints, fade
from monitor.core.learning.memory import Memory

_BEYOND_SHARE = 1.05  # of the heaviest hour of the first weeks; more is a new load
_LOAD_BANDS = 4  # all that the first weeks showed, and then ever heavier loads
_LOAD_BAND_RATIO = 1.5
_AIR_BANDS_EACH_WAY = 2  # beside the band of the first weeks
_AIR_BAND_K = 8.0
_CELLS = 48  # in each pair of bands
_CELLS_BELOW = 34  # the demand of the band's heaviest load, in the air of the first weeks
_CELL_RATIO = 1.05
_ALL_CELLS = (2 * _AIR_BANDS_EACH_WAY + 1) * _LOAD_BANDS * _CELLS
_LEAST_RISE_K = 10.0
_FREE_OFFSET = 5.0  # large enough to turn a ratio into nearly a sum
_FAMILIAR_SPREADS = 2.0  # air this near to that of the first weeks, in its standard deviations,
_FAMILIAR_K = 2.0  # and this much more
_REFERENCE_SAMPLES = 20.0  # what the reference itself counts for in a familiar cell
_KNOWN_SAMPLES = 12
_FULL_SAMPLES = 100
_LEVEL_SAMPLES = 12
# A season enters each cell at one edge and leaves at the other, a little off what the cell learned.
# So much of the known cells' excess is not handed on to a new one, or it would add up.
_EDGE_K = 0.6


class FirstWeeks(NamedTuple):
    """Per gearbox."""

    heaviest_load: Floats
    oil_c: Floats
    air_c: Floats
    air_spread_k: Floats
    air_share: Floats  # of a change in the air, which reached the oil


class Place(NamedTuple):
    """Per (tick, gearbox)."""

    cell: Ints
    familiar: Bools  # the first weeks were like this
    known: Bools
    correction_k: Floats


class CoolingMap:
    def __init__(self, setup: Floats) -> None:
        self.memory = memory = Memory("cooling_map1", setup)
        self._slots = np.arange(len(setup))
        self._corrections_k = memory.array("corrections_k", _ALL_CELLS)
        self._samples = memory.array("samples", _ALL_CELLS)
        self.level_k = memory.array("level_k")  # the excess in the last samples of known cells
        self._new_samples: list[tuple[Ints, Ints, Floats, Bools]] = []

    def place(self, load: Floats, air_c: Floats, first: FirstWeeks) -> Place:
        load_share = np.fmin(np.fmax(load / (_BEYOND_SHARE * first.heaviest_load), 1e-3), 1e3)
        load_band = np.ceil(np.log(load_share) / np.log(_LOAD_BAND_RATIO)).clip(0, _LOAD_BANDS - 1)
        warmer_k = air_c - first.air_c
        air_band = np.rint(warmer_k / _AIR_BAND_K).clip(-_AIR_BANDS_EACH_WAY, _AIR_BANDS_EACH_WAY)
        log_demand = _log_demand(load_share, _LOAD_BAND_RATIO**load_band, air_c, first)
        in_bands = (_CELLS_BELOW + log_demand / np.log(_CELL_RATIO)).clip(0, _CELLS - 1)
        bands = (air_band + _AIR_BANDS_EACH_WAY) * _LOAD_BANDS + load_band
        cell = (bands * _CELLS + in_bands).astype(np.int64)

        familiar_k = _FAMILIAR_SPREADS * first.air_spread_k + _FAMILIAR_K
        familiar = (load_band == 0) & (log_demand < 0) & (np.abs(warmer_k) <= familiar_k)
        known = familiar | (self._samples[self._slots, cell] >= _KNOWN_SAMPLES)
        return Place(cell, familiar, known, self._corrections_k[self._slots, cell])

    def learn(self, place: Place, over_k: Floats, is_sample: Bools, suspect: Bools) -> None:
        """`over_k` is above the corrected reference. Known cells learn nothing while `suspect`."""
        if not is_sample.any():
            return
        share = (is_sample & place.known) / _LEVEL_SAMPLES
        level_k = fade(self.level_k, 1 - share, share * over_k)
        self.level_k[:] = level_k[-1]
        learns = is_sample & ~(place.known & suspect)
        learns &= self._samples[self._slots, place.cell] < _FULL_SAMPLES
        _, slots = np.nonzero(learns)
        doubt_k = _EDGE_K * ~(place.familiar | suspect)
        fault_k = level_k - level_k.clip(-doubt_k, doubt_k)
        errors_k = (over_k - fault_k)[learns]
        self._new_samples.append((slots, place.cell[learns], errors_k, place.familiar[learns]))

    def refit(self, frozen: Bools) -> None:
        """A gearbox that is no longer `frozen` was told to relearn, and loses its lessons."""
        if not self._new_samples:
            return
        parts = [np.concatenate(part) for part in zip(*self._new_samples, strict=True)]
        self._new_samples = []
        is_valid = frozen[parts[0]]
        slots, cells, errors_k, familiar = (part[is_valid] for part in parts)
        vouched = slots[familiar], cells[familiar]
        self._samples[vouched] = np.maximum(self._samples[vouched], _REFERENCE_SAMPLES)
        np.add.at(self._samples, (slots, cells), 1)
        np.add.at(self._corrections_k, (slots, cells), errors_k / self._samples[slots, cells])


def _log_demand(load_share: Floats, top_share: Floats, air_c: Floats, first: FirstWeeks) -> Floats:
    """0 for the band's top load in the air of the first weeks.

    For oil that a thermostat held, demand is the load over the oil's rise above the air. For oil
    that followed the air, it is the temperature that load and air add up to.
    """
    rise_k = np.maximum(first.oil_c - air_c, _LEAST_RISE_K)
    rise_share = rise_k / np.maximum(first.oil_c - first.air_c, _LEAST_RISE_K)
    offset = _FREE_OFFSET * first.air_share
    of_load = np.log((load_share + offset) / (top_share + offset))
    of_air = np.log((1 + offset) / (rise_share + offset))
    log_demand: Floats = (1 + offset) * (of_load + of_air)
    return log_demand
