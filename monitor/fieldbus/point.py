"""One signal of one gearbox, with the defaults and its profile already filled in."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from monitor.fieldbus.quantities import SWITCHES, conversion
from monitor.settings.signal import Order, SignalSettings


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
class Point(ABC):
    """What the points of all protocols share. Each protocol adds its own kind of address."""

    slot: int  # the index of its gearbox
    name: str
    bus: str
    scale: float  # value = raw * scale + offset, in the signal's unit
    offset: float
    signal: SignalSettings

    @property
    @abstractmethod
    def place(self) -> str:
        """Where the value is on its bus, in the protocol's own words."""

    @property
    def unit_on_bus(self) -> int | None:
        """Which of the bus's devices it comes from, where a bus has several."""
        return None

    @property
    def measuring_range(self) -> tuple[float, float] | None:
        """The lowest and highest value that it can show, unless it is a float or a switch."""
        signal = self.signal
        if signal.counts_4_20ma:
            raw_ends = signal.counts_4_20ma
        elif self.is_switch or "float" in signal.value_type:
            return None
        elif signal.mask:
            raw_ends = (0, signal.mask // (signal.mask & -signal.mask))
        else:
            count = 1 << 16 * signal.words
            is_signed = signal.value_type.startswith("int")
            raw_ends = (-count // 2, count // 2 - 1) if is_signed else (0, count - 1)
        low, high = sorted(round(raw * self.scale + self.offset, 9) for raw in raw_ends)
        return low, high

    @property
    def byte_order(self) -> Order:
        """The order in which the decoder gets the value's bytes."""
        return self.signal.order

    @property
    def is_switch(self) -> bool:
        return self.name in SWITCHES or self.signal.is_switch

    def __str__(self) -> str:
        signal = self.signal
        parts = [f'bus "{self.bus}"', self.place]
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
