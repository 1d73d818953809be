"""One signal of one gearbox, with all that the settings left to defaults and profiles filled in."""

from dataclasses import dataclass

from monitor.fieldbus.quantities import SWITCHES, conversion
from monitor.settings.signal import SignalSettings, Table, register_number


def place_name(table: Table, address: int) -> str:
    """Both notations, since confusing them is the commonest mistake.

    >>> place_name("holding", 10)
    'holding address 10 (register 40011)'
    """
    return f"{table} address {address} (register {register_number(table, address):05})"


def linear_map(name: str, signal: SignalSettings) -> tuple[float, float]:
    """Factor and offset from the raw value to the signal's unit. Raises ValueError."""
    scale, offset = signal.scale, signal.offset
    if signal.counts_4_20ma and signal.range:
        (at_4ma, at_20ma), (low, high) = signal.counts_4_20ma, signal.range
        scale = (high - low) / (at_20ma - at_4ma)
        offset += low - at_4ma * scale
    factor, shift = conversion(name, signal.measured_in)
    return scale * factor, offset * factor + shift


@dataclass(frozen=True, slots=True)
class Point:
    slot: int
    name: str
    bus: str
    unit: int
    table: Table
    address: int
    end: int  # the first address after it
    scale: float
    offset: float
    signal: SignalSettings

    @classmethod
    def of(cls, slot: int, name: str, bus: str, unit: int, signal: SignalSettings) -> "Point":
        table, address = signal.location
        end = address + signal.words
        return cls(slot, name, bus, unit, table, address, end, *linear_map(name, signal), signal)

    @property
    def is_switch(self) -> bool:
        return self.name in SWITCHES or self.signal.is_switch

    def __str__(self) -> str:
        signal = self.signal
        parts = [f'bus "{self.bus}"', f"unit {self.unit}", place_name(self.table, self.address)]
        if signal.type:
            plain = signal.words == 1 and signal.order == "ABCD"
            parts.append(signal.type if plain else f"{signal.type} {signal.order}")
        if signal.bit_mask:
            parts.append(f"mask {signal.mask:#x}" if signal.mask else f"bit {signal.bit}")
        if signal.equals is not None:
            parts.append(f"on at {signal.equals:#x}")
        if signal.invert:
            parts.append("inverted")
        if signal.range:
            parts.append("4–20 mA for {:g} to {:g}".format(*signal.range))
        if signal.scale != 1:
            parts.append(f"× {signal.scale:g}")
        if signal.offset:
            parts.append(f"{signal.offset:+g}")
        if signal.measured_in:
            parts.append(f"in {signal.measured_in}")
        return f"{self.name}: {', '.join(parts)}"
