"""A read request, and the little that its reply says about it."""

from typing import NamedTuple

from monitor.settings.signal import BIT_TABLES, Table

EXCEPTION_FLAG = 0x80
FUNCTION_CODES: dict[Table, int] = {"coil": 1, "discrete": 2, "holding": 3, "input": 4}


class Request(NamedTuple):
    unit: int
    table: Table
    address: int
    length: int  # in registers, or bits

    @property
    def shape(self) -> bytes:
        """How its reply starts: function code and byte count. A reply does not name the address."""
        size = (self.length + 7) // 8 if self.table in BIT_TABLES else 2 * self.length
        return bytes([FUNCTION_CODES[self.table], size])
