"""Turns values into 16-bit words, as a PLC or sensor module does."""

from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from simulator.base import Floats, Table

Words = NDArray[np.uint16]
WORD = np.dtype(">u2")
TableName = Literal["holding", "input", "coil", "discrete"]
BIT_TABLES = ("coil", "discrete")


class Register(Table):
    """value = raw × scale + offset, as in the monitor's settings."""

    address: int = Field(ge=0, le=65535)
    table: TableName = "holding"
    type: Literal["int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64"] = (
        "int16"
    )
    order: Literal["ABCD", "CDAB", "BADC", "DCBA"] = "ABCD"
    scale: float = 1.0
    offset: float = 0.0

    @property
    def dtype(self) -> np.dtype[np.generic]:
        return np.dtype(self.type).newbyteorder(">")

    @property
    def addresses(self) -> range:
        return range(self.address, self.address + self.dtype.itemsize // 2)

    @property
    def broken_code(self) -> int | None:
        """What an integer register holds when its probe is broken. A float holds NaN."""
        return None if self.dtype.kind == "f" else int(np.iinfo(self.type).max)

    def encode(self, values: Floats) -> Words:
        """One row of words per value. Values beyond the type saturate; NaN is a broken probe.

        >>> words = Register(address=0, type="float32", order="CDAB").encode(np.array([65.3]))
        >>> words.tobytes().hex(" ", 2)
        '999a 4282'
        """
        with np.errstate(over="ignore"):
            raw = (values - self.offset) / self.scale
            if self.broken_code is None:
                return self._in_order(raw.astype(self.dtype).tobytes())
        # Saturation stops short of the extremes, which devices keep for a broken probe.
        highest = np.floor(np.nextafter(float(self.broken_code), 0))
        lowest = -highest if self.dtype.kind == "i" else 0
        counts = np.clip(np.rint(np.nan_to_num(raw)), lowest, highest).astype(self.dtype)
        counts[np.isnan(raw)] = self.broken_code
        return self._in_order(counts.tobytes())

    def encode_bits(self, code: int) -> Words:
        return self._in_order(code.to_bytes(self.dtype.itemsize))

    def _in_order(self, big_endian: bytes) -> Words:
        words: Words = np.frombuffer(big_endian, WORD).reshape(-1, len(self.addresses))
        if self.order in ("CDAB", "DCBA"):
            words = words[:, ::-1]
        return words.byteswap() if self.order in ("BADC", "DCBA") else words

    @model_validator(mode="after")
    def _can_be_served(self) -> Self:
        if self.scale == 0:
            raise ValueError("a scale of 0 leaves no value. Give another, such as 0.1.")
        if self.addresses[-1] > 65535:
            raise ValueError(f"{self.type} there would pass address 65535. Give a lower address.")
        if self.table in BIT_TABLES and self.model_fields_set - {"address", "table"}:
            raise ValueError("a coil or discrete input is one bit. Give only address and table.")
        return self


DEFAULT_REGISTERS = {
    "oil_temp_c": Register(address=0, type="int16", scale=0.1),
    "ambient_c": Register(address=1, type="int16", scale=0.1),
    "oil_flow_l_min": Register(address=2, type="uint16", scale=0.1),
    "power_kw": Register(address=3, type="uint16", scale=0.01),
    "speed_rpm": Register(address=4, type="uint16"),
}
