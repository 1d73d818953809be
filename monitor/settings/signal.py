"""One line of [gearbox.signals]: where a value is, and how its bytes become a number."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from monitor.settings.base import SharedSection

Table = Literal["holding", "input", "coil", "discrete"]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]
ValueType = Literal[
    "int16", "uint16", "int32", "uint32", "int64", "uint64", "float32", "float64", "bool"
]

BIT_TABLES = ("coil", "discrete")
_TABLE_DIGITS: dict[Table, int] = {"coil": 0, "discrete": 1, "input": 3, "holding": 4}
# What PLC manuals call the types. "int" is missing on purpose: its width differs among them.
_TYPE_NAMES = {
    "float": "float32",
    "real": "float32",
    "double": "float64",
    "lreal": "float64",
    "dint": "int32",
    "udint": "uint32",
    "word": "uint16",
    "dword": "uint32",
    "bit": "bool",
}


def _unit_number(value: Any) -> Any:
    if isinstance(value, str) and not value.strip().isdecimal():
        raise ValueError(
            'this is the device\'s Modbus address, a number. For °F or W, write measured_in = "°F".'
        )
    return value


UnitId = Annotated[int, Field(ge=0, le=255), BeforeValidator(_unit_number)]


def locate_register(register: int, table: Table | None) -> tuple[Table, int]:
    """The table and wire address of a manual's register number. Raises ValueError.

    >>> locate_register(40011, None), locate_register(312001, None), locate_register(5, "coil")
    (('holding', 10), ('input', 12000), ('coil', 4))
    """
    digit, number = divmod(register, 100_000 if register >= 100_000 else 10_000)
    if digit == 0 and table and number:
        return table, number - 1
    for named, its_digit in _TABLE_DIGITS.items():
        if digit == its_digit != 0 and 1 <= number <= 65536 and table in (None, named):
            return named, number - 1
    raise ValueError(
        f"register {register} is no {table or 'register'} number as manuals write them: holding "
        "from 40001, input from 30001, discrete from 10001. If the manual simply counts from 1, "
        f"give the table and address = {max(register - 1, 0)}."
    )


def register_number(table: Table, address: int) -> int:
    """
    >>> register_number("holding", 10), register_number("input", 12000)
    (40011, 312001)
    """
    return _TABLE_DIGITS[table] * (10_000 if address < 9999 else 100_000) + address + 1


def word_count(value_type: ValueType) -> int:
    return 1 if value_type == "bool" else int(value_type[-2:]) // 16


class SignalSettings(SharedSection):
    address: int | None = Field(None, ge=0, description="The wire address, counted from 0.")
    # Every pydantic model already has an attribute `register`.
    manual_register: int | None = Field(
        None, alias="register", ge=0, description="Instead: the manual's number, such as 40001."
    )
    table: Table | None = Field(None, description="`holding`, unless `register` says otherwise.")
    type: ValueType | None = Field(None, description="Required for a number in registers.")
    order: Order = Field("ABCD", description="The bytes on the wire; A is the most significant.")
    scale: float = Field(1.0, description="The raw value is multiplied by this.")
    offset: float = Field(0.0, description="Added after scaling.")
    measured_in: str | None = Field(
        None, description="The scaled value's unit, if not the signal's: `°F`, `W`, `hp` and more."
    )
    counts_4_20ma: tuple[float, float] | None = Field(
        None, description="The raw values at 4 and at 20 mA, for a current loop."
    )
    range: tuple[float, float] | None = Field(
        None, description="What the transmitter measures at 4 and at 20 mA."
    )
    bit: int | None = Field(None, ge=0, le=63, description="One bit; 0 is the least significant.")
    mask: int | None = Field(None, gt=0, description="Only these bits count, such as `0x6F`.")
    equals: int | None = Field(None, description="On when the (masked) raw value is this.")
    invert: bool = Field(False, description="Swaps on and off.")
    invalid: tuple[int | float, ...] = Field(
        (), description="Raw values that mean a broken probe, beside the common ones."
    )
    bus: str | None = Field(None, description="If not the gearbox's.")
    unit: UnitId | None = Field(None, description="If not the gearbox's.")
    profile: str | None = Field(None, description="Take this line from a device profile.")
    channel: int | None = Field(None, ge=1, description="The input of a profile that has several.")

    @field_validator("table", "type", "order", mode="before")
    @classmethod
    def _any_spelling(cls, value: Any) -> Any:
        if not isinstance(value, str):
            return value
        word = value.strip().lower()
        return word.upper() if sorted(word) == list("abcd") else _TYPE_NAMES.get(word, word)

    @field_validator("invalid", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return [value] if isinstance(value, int | float) else value

    @property
    def location(self) -> tuple[Table, int]:
        """The table and the wire address."""
        if self.manual_register is not None:
            return locate_register(self.manual_register, self.table)
        return self.table or "holding", self.address or 0

    @property
    def value_type(self) -> ValueType:
        return self.type or "uint16"

    @property
    def words(self) -> int:
        return word_count(self.value_type)

    @property
    def bit_mask(self) -> int | None:
        return self.mask if self.bit is None else 1 << self.bit

    @property
    def is_switch(self) -> bool:
        """The raw value is on or off, before any scale."""
        one_bit = self.bit is not None or self.location[0] in BIT_TABLES or self.type == "bool"
        return one_bit or self.equals is not None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.scale == 0:
            raise ValueError("scale = 0 would make every value the same. Leave it out for 1.")
        if self.profile is None:  # otherwise checked once the profile's line is filled in
            self._check_place()
            self._check_bits()
            self._check_loop()
        return self

    def _check_place(self) -> None:
        if self.channel is not None:
            raise ValueError("channel picks an input of a profile. Add the profile, or remove it.")
        if (self.address is None) == (self.manual_register is None):
            raise ValueError(
                "give either address (on the wire, from 0) or register (as in the manual, from "
                "40001), and only one of them."
            )
        table, address = self.location
        if address + self.words > 65536:
            raise ValueError(
                f"address {address} runs past the last one, 65535. If the number is from the "
                f"manual, write register = {address}."
            )
        if table in BIT_TABLES and (self.words > 1 or (self.bit_mask or 1) > 1):
            raise ValueError(f"the {table} table holds single bits. Remove type, bit and mask.")
        if self.type is None and not self.is_switch and self.mask is None:
            raise ValueError(
                'type is missing, and a guess could turn -5 into 6548. Add type = "int16" (signed),'
                ' "uint16", "int32", "uint32", "float32" or a 64-bit one. `gearmon probe` helps.'
            )

    def _check_bits(self) -> None:
        if self.bit is not None and self.mask is not None:
            raise ValueError("bit and mask both pick bits. Remove one.")
        mask, bits = self.bit_mask, 16 * self.words
        if "float" in self.value_type and (mask or self.equals is not None):
            raise ValueError("bit, mask and equals need an integer type, not a float.")
        if mask and mask >> bits:
            raise ValueError(f"{self.value_type} has bits 0 to {bits - 1}. Check bit or mask.")
        if self.equals is not None and self.equals & ~(mask or 2**bits - 1):
            raise ValueError(
                f"equals = {self.equals} has bits outside the mask or type, so it never matches."
            )
        for code in () if "float" in self.value_type else self.invalid:
            if code != int(code) or not -(2 ** (bits - 1)) <= code < 2**bits:
                raise ValueError(
                    f"invalid = {code} is no {self.value_type}. Give the raw value, before scaling."
                )

    def _check_loop(self) -> None:
        if self.counts_4_20ma is None and self.range is None:
            return
        if self.counts_4_20ma is None or self.range is None:
            raise ValueError(
                "a current loop needs both, such as counts_4_20ma = [0, 27648], range = [0, 150]."
            )
        if len(set(self.counts_4_20ma)) == 1 or len(set(self.range)) == 1:
            raise ValueError("counts_4_20ma and range each need two different numbers.")
        if self.scale != 1 or self.is_switch:
            raise ValueError("range already scales a current loop. Remove scale, bit and equals.")
