"""The Modbus units of a plant: which word lies where, and which faults are in force."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from simulator.base import Signals
from simulator.faults import Fault
from simulator.lies import Lies
from simulator.registers import BIT_TABLES, WORD, Register, TableName, Words
from simulator.scenario import Gearbox

Positions = NDArray[np.intp]
Place = tuple[int, int]  # bus and unit

_ZERO_WORD = 0  # the position that unmapped addresses read
_MAX_PLANS = 64


class ScenarioError(Exception):
    """The scenario cannot be served as it is. The text names cause and remedy."""


@dataclass(slots=True)
class Injected:
    fault: Fault
    slot: int
    times_left: float


@dataclass(slots=True)
class Device:
    strict: bool = False
    positions: dict[tuple[TableName, int], int] = field(default_factory=dict)
    plans: dict[tuple[TableName, int, int], Positions | None] = field(default_factory=dict)
    reply_faults: list[Injected] = field(default_factory=list)  # those in force
    busy_until_s: float = 0.0

    def take_fault(self) -> Fault | None:
        """What spoils the next reply."""
        for injected in self.reply_faults:
            if injected.times_left > 0:
                injected.times_left -= 1
                return injected.fault
        return None

    def plan(self, table: TableName, address: int, count: int) -> Positions | None:
        """None if the device refuses these addresses."""
        key = (table, address, count)
        if key not in self.plans:
            if len(self.plans) >= _MAX_PLANS:
                self.plans.clear()
            found = [self.positions.get((table, address + i), _ZERO_WORD) for i in range(count)]
            refused = address + count > 65536 or (self.strict and _ZERO_WORD in found)
            self.plans[key] = None if refused else np.array(found)
        return self.plans[key]


def _places(gearboxes: Sequence[Gearbox], units_per_bus: int) -> Iterator[Place]:
    """Units that the scenario names are on the first bus. The other gearboxes fill up."""
    named = {(0, gearbox.unit) for gearbox in gearboxes}
    every = ((i // units_per_bus, i % units_per_bus + 1) for i in range(len(gearboxes)))
    free = (place for place in every if place not in named)
    return ((0, gearbox.unit) if gearbox.unit else next(free) for gearbox in gearboxes)


class Devices:
    """All words lie in one array, so that a fleet is encoded in a few numpy calls."""

    def __init__(self, gearboxes: Sequence[Gearbox], units_per_bus: int) -> None:
        self.places = list(_places(gearboxes, units_per_bus))
        self.units = {place: Device() for place in self.places}
        self._gearboxes = gearboxes
        self._word_count = 1
        self._injected: list[Injected] = []
        self._lies = Lies(gearboxes)
        self._positions: dict[tuple[int, str], list[int]] = {}
        alike: defaultdict[tuple[str, Register], list[int]] = defaultdict(list)
        for slot, gearbox in enumerate(gearboxes):
            self.units[self.places[slot]].strict |= gearbox.strict_addresses
            for signal, register in gearbox.registers.items():
                self._map(slot, signal, register)
                alike[signal, register].append(slot)
            for fault in gearbox.fault:
                self.inject(slot, fault)
        self._groups = [
            (
                signal,
                register,
                np.array(slots),
                np.array([self._positions[s, signal] for s in slots]),
            )
            for (signal, register), slots in alike.items()
        ]
        self._words: Words = np.zeros(self._word_count, WORD)

    def inject(self, slot: int, fault: Fault) -> None:
        self._gearboxes[slot].check_fault(fault)
        self._injected.append(Injected(fault, slot, fault.times or math.inf))
        self._lies.add(slot, fault)

    def heal(self, slot: int) -> None:
        self._injected = [injected for injected in self._injected if injected.slot != slot]
        self._lies.end(slot)
        self.units[self.places[slot]].reply_faults.clear()

    def put(self, place: Place, table: TableName, address: int, words: Sequence[int]) -> None:
        """These words stay, also where a signal was mapped."""
        device = self.units.setdefault(place, Device())
        for index in range(len(words)):
            device.positions[table, address + index] = len(self._words) + index
        device.plans.clear()
        self._words = np.concatenate([self._words, np.array(words, WORD)], dtype=WORD)

    def read(self, device: Device, table: TableName, address: int, count: int) -> bytes | None:
        """A reply's data; None if the device refuses these addresses."""
        positions = device.plan(table, address, count)
        if positions is None:
            return None
        words = self._words[positions]
        if table in BIT_TABLES:
            return np.packbits(words != 0, bitorder="little").tobytes()
        return words.tobytes()

    def refresh(self, values: Signals, time_s: float) -> None:
        values = self._lies.spoil_moment(time_s, values)
        for signal, register, slots, positions in self._groups:
            self._words[positions] = register.encode(values[signal][slots])
        for injected in self._injected:
            self.units[self.places[injected.slot]].reply_faults.clear()
        for injected in self._injected:
            if not injected.fault.covers(time_s):
                continue
            if injected.fault.spoils_replies:
                self.units[self.places[injected.slot]].reply_faults.append(injected)
            else:
                self._write_code(injected, values)

    def _write_code(self, injected: Injected, values: Signals) -> None:
        """A broken probe's own code, unless a later fault has given it a value again."""
        fault, registers = injected.fault, self._gearboxes[injected.slot].registers
        for signal in fault.signals(list(registers)):
            if fault.code is not None and np.isnan(values[signal][injected.slot]):
                positions = self._positions[injected.slot, signal]
                self._words[positions] = registers[signal].encode_bits(fault.code)

    def _map(self, slot: int, signal: str, register: Register) -> None:
        device = self.units[self.places[slot]]
        self._positions[slot, signal] = []
        for address in register.addresses:
            if (register.table, address) in device.positions:
                raise ScenarioError(
                    f'gearbox "{self._gearboxes[slot].id}": {signal} needs {register.table} '
                    f"address {address} of unit {self.places[slot][1]}, which is taken. Give it "
                    "another address."
                )
            device.positions[register.table, address] = self._word_count
            self._positions[slot, signal].append(self._word_count)
            self._word_count += 1
